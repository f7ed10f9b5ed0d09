import { RawRecord } from '../formats/record.ts';
import { RecordWalker } from './batch-reader.ts';
import { type Cluster, partitionKey, REQUEST_TIMEOUT_MS } from './cluster.ts';
import { prepareCompression } from './compression.ts';
import { BrokerError, Code, KafkaError } from './errors.ts';
import { type Chunk, fetchFrom, type KnownPartition } from './fetch.ts';
import { retrying } from './waiting.ts';

export interface ScanRange {
  readonly from: number;
  readonly to: number;
  readonly signal?: AbortSignal | undefined;
}

const LIMITS = { channel: 'scan', maxBytes: 1024 * 1024 - 4096, maxWaitMs: 200 };
/** Longer than a dead worker's transaction can block the way. */
const PATIENCE_MS = 3 * REQUEST_TIMEOUT_MS;

/** The committed records of one partition between two offsets. Each is valid only until the next. */
export async function* scanPartition(
  cluster: Cluster,
  place: KnownPartition,
  { from, to, signal }: ScanRange,
): AsyncGenerator<RawRecord> {
  const record = new RawRecord();
  record.topic = place.topic;
  record.partition = place.partition;
  for (let offset = from; offset < to;) {
    const start = offset;
    const { batches } = await retrying(() => fetchSome(cluster, place, start, to), { timeoutMs: PATIENCE_MS, signal });
    // Compaction has left nothing from here to the end.
    if (batches.length === 0) return;
    for (const batch of batches) {
      await prepareCompression(batch.compression);
      for (const walker = new RecordWalker(batch); walker.next(record);) {
        if (record.offset >= start && record.offset < to) yield record;
      }
      offset = batch.nextOffset;
    }
  }
}

async function fetchSome(cluster: Cluster, place: KnownPartition, offset: number, to: number): Promise<Chunk> {
  const key = partitionKey(place);
  try {
    const leader = cluster.leaderOf(place);
    if (leader === undefined) throw new BrokerError(Code.leaderNotAvailable, `read ${key}`);
    const { results } = await fetchFrom(cluster, leader, [{ place, position: { offset, leaderEpoch: -1 } }], LIMITS);
    const result = results[0]!;
    if (result instanceof KafkaError) throw result;
    if (result.batches.length === 0 && result.end < to)
      throw new KafkaError(`an open transaction blocks ${key} at ${offset}`, true);
    return result;
  } catch (error) {
    await cluster.describe([place.topic]);
    throw error;
  }
}
