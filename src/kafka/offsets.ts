import { type Cluster, partitionKey, REQUEST_TIMEOUT_MS, type TopicPartition } from './cluster.ts';
import type { Coordinator } from './coordinator.ts';
import { BrokerError, check, Code, KafkaError } from './errors.ts';
import { byTopic } from './protocol/codec.ts';
import { ListOffsets, READ_COMMITTED, READ_UNCOMMITTED } from './protocol/data.ts';
import { OffsetFetch } from './protocol/group.ts';
import type { OffsetCommit } from './transactions.ts';
import { retrying, type RetryOptions } from './waiting.ts';

/** `latest` stops before any open transaction; `written` does not. A number is epoch milliseconds. */
export type Moment = 'earliest' | 'latest' | 'written' | number;

const DEFAULT_RETRY: RetryOptions = { timeoutMs: REQUEST_TIMEOUT_MS };

/** The offset at a moment, by `partitionKey`. A time after the last record gives the end. */
export async function listOffsets(
  cluster: Cluster,
  places: readonly TopicPartition[],
  moment: Moment,
  retry = DEFAULT_RETRY,
): Promise<Map<string, number>> {
  // The end is read first, so that a record which arrives between the two questions is not passed over.
  const ends = typeof moment === 'number' ? await listOffsets(cluster, places, 'latest', retry) : undefined;
  const offsets = new Map<string, number>();
  let stale = places.some((place) => cluster.leaderOf(place) === undefined);
  await retrying(async () => {
    const missing = places.filter((place) => !offsets.has(partitionKey(place)));
    if (stale) await cluster.describe(missing.map(({ topic }) => topic));
    stale = true;
    for (const leader of new Set(missing.map((place) => cluster.leaderOf(place)))) {
      const own = missing.filter((place) => cluster.leaderOf(place) === leader);
      if (leader === undefined) throw new BrokerError(Code.leaderNotAvailable, `read ${partitionKey(own[0]!)}`);
      for (const [key, offset] of await askLeader(cluster, leader, own, moment)) {
        const found = offset < 0 ? ends?.get(key) : offset;
        if (found !== undefined) offsets.set(key, found);
      }
    }
    const unanswered = missing.find((place) => !offsets.has(partitionKey(place)));
    if (unanswered) throw new KafkaError(`the broker gave no offset for ${partitionKey(unanswered)}`, true);
  }, retry);
  return offsets;
}

async function askLeader(
  cluster: Cluster,
  leader: number,
  places: readonly TopicPartition[],
  moment: Moment,
): Promise<[string, number][]> {
  const timestamp = typeof moment === 'number' ? Math.max(moment, 0) : moment === 'earliest' ? -2 : -1;
  const { topics } = await cluster.send(leader, 'offsets', ListOffsets, {
    replicaId: -1,
    isolation: moment === 'written' ? READ_UNCOMMITTED : READ_COMMITTED,
    topics: byTopic(places, (place) => ({
      partition: place.partition,
      leaderEpoch: cluster.partition(place)?.leaderEpoch ?? -1,
      timestamp,
    })),
  });
  return topics.flatMap(({ name, partitions }) =>
    partitions.map(({ partition, error, offset }): [string, number] => {
      const key = partitionKey({ topic: name, partition });
      check(error, `read ${key}`);
      return [key, offset];
    }),
  );
}

/** A group's committed offsets by `partitionKey`, once no transaction that could change them is open. */
export async function stableOffsets(
  group: Coordinator,
  places: readonly TopicPartition[],
  retry = DEFAULT_RETRY,
): Promise<Map<string, OffsetCommit>> {
  const request = { group: group.key, topics: byTopic(places, ({ partition }) => partition), requireStable: true };
  const doing = `read the checkpoints of ${group.key}`;
  const { topics } = await retrying(
    () =>
      group.send(OffsetFetch, request, {
        channel: 'offsets',
        check(body) {
          check(body.error, doing);
          for (const { partitions } of body.topics) for (const { error } of partitions) check(error, doing);
        },
      }),
    retry,
  );
  const commits = topics.flatMap(({ name, partitions }) => partitions.map((commit) => ({ ...commit, topic: name })));
  return new Map(commits.filter(({ offset }) => offset >= 0).map((commit) => [partitionKey(commit), commit]));
}
