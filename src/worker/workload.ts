import type { WorkerLoad } from '../api/worker-status.ts';
import { shortHash } from './checkpoint.ts';
import type { Context } from './context.ts';
import { activeOutlets } from './identity.ts';
import type { Partition } from './partition.ts';

/** The work that this worker has done and has left, without what more workers could not move. */
export function workloadOf({ plan, holds, totals }: Context, partitions: readonly Partition[]): WorkerLoad {
  const unheld = activeOutlets(plan).filter((outlet) => holds.get(outlet) === undefined);
  const counted: string[] = [];
  let position = 0;
  let backlog = 0;
  for (const partition of partitions) {
    const { cursors, topicId, trouble } = partition;
    const moving = unheld.filter((outlet) => cursors[outlet] && cursors[outlet].blocked === undefined);
    if (moving.length === 0 || trouble !== undefined) continue;
    counted.push(`${topicId}/${partition.partition}/${moving.join()}`);
    // In a stateful rule's topics, progress alone is no work.
    const most = partition.stage ? partition.dataEnd : Infinity;
    position += Math.min(most, ...moving.map((outlet) => cursors[outlet]!.committed));
    backlog += Math.max(...moving.map((outlet) => partition.lag(outlet)));
  }
  return {
    basis: shortHash(counted.toSorted().join(' ')),
    sourcePartitions: partitions.filter(({ sources }) => sources.length > 0).length,
    position,
    backlog,
    busyMs: [performance.eventLoopUtilization().active, ...totals.writingMs].map(Math.round),
    unfinished: partitions.some(({ cursors }) => plan.sinks.some((_, sink) => cursors[sink]?.unfinished)),
  };
}
