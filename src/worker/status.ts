import type { WorkerSinkStatus, WorkerStatus } from '../api/worker-status.ts';
import type { Context } from './context.ts';
import type { Partition } from './partition.ts';

export interface Condition {
  readonly phase: WorkerStatus['phase'];
  readonly message: string | undefined;
}

export function statusOf(context: Context, partitions: readonly Partition[], condition: Condition): WorkerStatus {
  const { plan, totals, holds, identity } = context;
  const sum = (lag: (partition: Partition) => number): number => partitions.reduce((all, each) => all + lag(each), 0);
  const problemOf = (outlet: number): string | undefined =>
    holds.get(outlet)?.message ??
    partitions.map(({ cursors }) => cursors[outlet]?.blocked).find((blocked) => blocked !== undefined);

  const sinks = plan.sinks.map(({ name }, index): WorkerSinkStatus => {
    const message = problemOf(index);
    const figures = { lag: sum((partition) => partition.lag(index)), delivered: totals.delivered[index]! };
    return { name, ...figures, ...(message === undefined ? { state: 'Flowing' } : { state: 'Held', message }) };
  });
  const message =
    condition.message ?? problemOf(sinks.length) ?? partitions.find(({ trouble }) => trouble !== undefined)?.trouble;
  return {
    version: 1,
    phase: condition.phase,
    ...(message === undefined ? {} : { message }),
    partitions: partitions.length,
    lag: sum((partition) => Math.max(...identity.cursorKeys.map((_, outlet) => partition.lag(outlet)))),
    records: totals.records,
    deadLetters: [...totals.letters.values()].reduce((all, count) => all + count, 0),
    sinks,
  };
}
