import type { WorkerSinkStatus, WorkerStatus } from '../api/worker-status.ts';
import type { Context } from './context.ts';
import type { Partition } from './partition.ts';
import type { KeptPartition } from './state/kept-partition.ts';
import { pendingIn, ruleStatusOf } from './state/report.ts';
import { workloadOf } from './workload.ts';

export interface Condition {
  readonly phase: WorkerStatus['phase'];
  readonly message: string | undefined;
}

export function statusOf(
  context: Context,
  partitions: readonly Partition[],
  condition: Condition,
  kept: readonly KeptPartition[],
): WorkerStatus {
  const { plan, totals, holds, losses, identity } = context;
  const sum = (lag: (partition: Partition) => number): number => partitions.reduce((all, each) => all + lag(each), 0);
  const problemOf = (outlet: number): string | undefined =>
    holds.get(outlet)?.message ??
    partitions.map(({ cursors }) => cursors[outlet]?.blocked).find((blocked) => blocked !== undefined);

  const sinks = plan.sinks.map(({ name, spec }, index): WorkerSinkStatus => {
    const problem = problemOf(index);
    const message = problem ?? losses.notices.get(index);
    return {
      name,
      state: spec.suspend ? 'Suspended' : problem === undefined ? 'Flowing' : 'Held',
      lag: sum((partition) => partition.lag(index)),
      delivered: totals.delivered[index]!,
      ...(message === undefined ? {} : { message }),
    };
  });
  const message =
    condition.message ?? problemOf(sinks.length) ?? partitions.find(({ trouble }) => trouble !== undefined)?.trouble;
  return {
    version: 1,
    phase: condition.phase,
    ...(message === undefined ? {} : { message }),
    partitions: partitions.filter(({ stage }) => !stage).length,
    lag: sum((partition) => Math.max(...identity.cursorKeys.map((_, outlet) => partition.lag(outlet)))),
    records: totals.records,
    deadLetters: [...totals.letters.values()].reduce((all, count) => all + count, 0),
    sinks,
    ...(plan.stateful.length > 0 && {
      rules: plan.stateful.map((rule) => ruleStatusOf(context, rule, partitions, kept)),
      pending: pendingIn(kept),
    }),
    ...(partitions.every(({ end, trouble }) => end >= 0 || trouble) && { load: workloadOf(context, partitions) }),
  };
}
