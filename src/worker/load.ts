import { partitionKey, type TopicPartition } from '../kafka/cluster.ts';
import { KafkaError } from '../kafka/errors.ts';
import { stableOffsets } from '../kafka/offsets.ts';
import { adoptCheckpoint, freshCheckpoint, nextEpoch } from './adopt.ts';
import { decodeCheckpoint } from './checkpoint.ts';
import type { Context } from './context.ts';
import { Partition, type SourcePartition } from './partition.ts';
import type { SourceTopic } from './subscription.ts';

/** Longer than a dead worker's transaction can keep its checkpoints unstable. */
const PATIENCE_MS = 30_000;

/** Reads the stable checkpoints of a share, and decides where each cursor starts. */
export async function loadPartitions(
  context: Context,
  share: readonly TopicPartition[],
  topics: readonly SourceTopic[],
  signal: AbortSignal,
): Promise<Partition[]> {
  if (share.length === 0) return [];
  const { identity, group, origins } = context;
  const byName = new Map(topics.map((topic) => [topic.name, topic]));
  const places = share.map((place): SourcePartition => {
    const topic = byName.get(place.topic);
    if (!topic) throw new KafkaError(`the group assigned ${partitionKey(place)}, which is not a source`, true);
    return { ...place, topicId: topic.id, sources: topic.sources };
  });

  const commits = await stableOffsets(group, places, { timeoutMs: PATIENCE_MS, signal });
  const found = places.map((place) => {
    const commit = commits.get(partitionKey(place));
    const stored = commit && decodeCheckpoint(commit.metadata, partitionKey(place));
    // A checkpoint with another id is of a topic that had this name before.
    return stored && stored.topicId !== place.topicId ? { place } : { place, commit, stored };
  });
  const starts = await origins.starts(
    found.filter(({ commit }) => !commit).map(({ place }) => place),
    signal,
  );
  return found.map(({ place, commit, stored }) => {
    const epoch = nextEpoch(stored, Date.now());
    const checkpoint = stored
      ? adoptCheckpoint(stored, identity, epoch)
      : freshCheckpoint(identity, place.topicId, commit?.offset ?? starts.get(partitionKey(place))!, epoch);
    return new Partition(place, checkpoint, identity.cursorKeys, commit?.metadata);
  });
}
