import { partitionKey } from '../kafka/cluster.ts';
import { stableOffsets } from '../kafka/offsets.ts';
import type { OffsetCommit } from '../kafka/transactions.ts';
import { type Checkpoint, decodeCheckpoint } from './checkpoint.ts';
import type { Context } from './context.ts';
import { markKey, readMark } from './marks.ts';
import type { SourcePartition } from './partition.ts';
import { StallError } from './stall.ts';

/** What is known of one partition's past. With neither `stored` nor `commit`, it has none. */
export interface History {
  readonly place: SourcePartition;
  /** The checkpoint to resume from. */
  readonly stored?: Checkpoint | undefined;
  /** The group's offset. Without `stored`, it was set from outside. */
  readonly commit?: OffsetCommit | undefined;
  /** The last checkpoint that is known, if only for its epochs and replay id. */
  readonly previous?: Checkpoint | undefined;
}

/** Longer than a dead worker's transaction can keep its checkpoints unstable. */
const PATIENCE_MS = 30_000;

/** Reads the group's stable offsets, and the ledger's marks for partitions where those say too little. */
export async function readHistory(
  context: Context,
  places: readonly SourcePartition[],
  signal: AbortSignal,
): Promise<History[]> {
  const { group, ledger } = context;
  const commits = await stableOffsets(group, places, { timeoutMs: PATIENCE_MS, signal });
  const found = places.map((place): History => {
    const commit = commits.get(partitionKey(place));
    const stored = commit && decodeCheckpoint(commit.metadata, partitionKey(place));
    // A checkpoint with another id is of a topic that had this name before.
    return stored && stored.topicId !== place.topicId ? { place } : { place, commit, stored, previous: stored };
  });
  if (found.every(({ stored }) => stored)) return found;

  const entries = await ledger.read(signal);
  return found.map((history) => {
    const mark = history.stored ? undefined : readMark(ledger, entries, history.place);
    // The mark is of a topic that had this name before, and Kafka no longer knows where that one ended.
    if (!history.stored && !mark && entries.has(markKey(history.place)) && history.place.sources.length > 0) {
      context.losses.reportReplaced(history.place.topic, context.plan.sinks.keys());
    }
    if (!mark) return history;
    if (history.commit) return { ...history, previous: mark.checkpoint };
    if (mark.open) demandReplay(context, history.place, mark.checkpoint);
    return { ...history, stored: mark.checkpoint, previous: mark.checkpoint };
  });
}

function demandReplay({ plan, group }: Context, place: SourcePartition, { replayId }: Checkpoint): void {
  const { replay } = plan.route.spec;
  const ofAll = plan.sinks.every(({ name }) => replay?.sinks?.includes(name) ?? true);
  if (replay && replay.id > replayId && ofAll) return;
  throw new StallError(
    `the group ${group.key} has lost its offset in ${partitionKey(place)}, and the last worker did not stop cleanly; ` +
      `say where to start with a spec.replay of all sinks, with an id above ${replayId}`,
  );
}
