import * as z from 'zod';
import type { SourceSpec } from '../api/source.ts';
import { type Cluster, partitionKey, REQUEST_TIMEOUT_MS } from '../kafka/cluster.ts';
import type { Coordinator } from '../kafka/coordinator.ts';
import type { KnownPartition } from '../kafka/fetch.ts';
import { listOffsets, type Moment, stableOffsets } from '../kafka/offsets.ts';
import { decodeCheckpoint } from './checkpoint.ts';
import type { Ledger, LedgerChange } from './ledger.ts';
import { hasSinkNames } from './marks.ts';
import { partitionsOf, type SourceTopic } from './subscription.ts';

/** Where each partition stood, by topic id, when a listed topic or a pattern was first read. */
const origin = z.object({ v: z.literal(1), topics: z.record(z.string(), z.array(z.int())) });

export function momentOf(position: string): Moment {
  return position === 'earliest' || position === 'latest' ? position : Date.parse(position);
}

/**
 * Gives `startFrom` its meaning once, and keeps it. Without that, a partition with no checkpoint could be either
 * one to start at its end, or a new one whose first records must not be passed over.
 */
export class Origins {
  readonly #sources: readonly SourceSpec[];
  readonly #cluster: Cluster;
  readonly #ledger: Ledger;
  readonly #group: Coordinator;
  /** The id of the ledger's topic when the origins were noted in it. */
  #recordedIn: string | undefined;
  /** The origins as they were then, to put back if that topic is deleted: `latest` means something else by now. */
  readonly #kept = new Map<string, z.input<typeof origin>>();

  constructor(sources: readonly SourceSpec[], cluster: Cluster, ledger: Ledger, group: Coordinator) {
    this.#group = group;
    this.#sources = sources;
    this.#cluster = cluster;
    this.#ledger = ledger;
  }

  /** Notes the origins that are not yet known. Called before joining, so that any share can be started. */
  async record(topics: readonly SourceTopic[], signal: AbortSignal): Promise<void> {
    if (this.#sources.every(({ startFrom }) => startFrom === 'earliest')) return;
    const { topicId } = await this.#ledger.ensure();
    if (this.#recordedIn === topicId) return;
    const wanted = this.#sources.flatMap((source, index) =>
      (source.startFrom === 'earliest' ? [] : (source.topics ?? [undefined])).map((listed) => ({
        key: originKey(source, listed),
        moment: momentOf(source.startFrom),
        own: topics.filter(({ name, sources }) => sources.includes(index) && (listed ?? name) === name),
      })),
    );
    let entries = await this.#ledger.read(signal);
    const isMissing = ({ key }: { key: string }): boolean => !entries.has(key);
    const begun = wanted.some(isMissing) ? await this.#topicsWithCheckpoints(topics, signal) : new Set<string>();
    // Those checkpoints may be of a worker that has noted the origins just now.
    if (begun.size > 0) entries = await this.#ledger.read(signal);
    // Sinks' names are noted with the first checkpoint. Without them the ledger was lost, and with it the word on
    // which topics are new. A partition without an origin is read whole, which loses nothing.
    const isLost = begun.size > 0 && !hasSinkNames(entries);
    for (const { key, moment, own } of wanted) {
      const known = this.#ledger.parse(origin, entries, key) ?? this.#kept.get(key);
      const fresh = isLost ? [] : own.filter(({ name }) => !begun.has(name));
      this.#kept.set(key, known ?? (await this.#resolve(fresh, moment)));
    }
    await this.#ledger.write(wanted.filter(isMissing).map(({ key }): LedgerChange => [key, this.#kept.get(key)!]));
    this.#recordedIn = topicId;
  }

  /** Where partitions with no checkpoint start, by `partitionKey`. */
  async starts(
    places: readonly (KnownPartition & { readonly sources: readonly number[] })[],
    signal: AbortSignal,
  ): Promise<Map<string, number>> {
    const starts = await listOffsets(this.#cluster, places, 'earliest');
    const later = places.filter(
      ({ sources }) => sources.length > 0 && this.#sources[sources[0]!]!.startFrom !== 'earliest',
    );
    const entries = later.length > 0 ? await this.#ledger.read(signal) : new Map<string, string>();
    for (const place of later) {
      const known = this.#ledger.parse(origin, entries, originKey(this.#sources[place.sources[0]!]!, place.topic));
      const offset = known?.topics[place.topicId]?.[place.partition];
      if (offset !== undefined) starts.set(partitionKey(place), offset);
    }
    return starts;
  }

  async #topicsWithCheckpoints(topics: readonly SourceTopic[], signal: AbortSignal): Promise<Set<string>> {
    const commits = await stableOffsets(this.#group, partitionsOf(topics), { timeoutMs: REQUEST_TIMEOUT_MS, signal });
    return new Set(
      [...commits].flatMap(([key, { topic, metadata }]) => (decodeCheckpoint(metadata, key) ? topic : [])),
    );
  }

  async #resolve(topics: readonly SourceTopic[], moment: Moment): Promise<z.input<typeof origin>> {
    const offsets = await listOffsets(this.#cluster, partitionsOf(topics), moment);
    const offsetsOf = (topic: SourceTopic): number[] =>
      partitionsOf([topic]).map((place) => offsets.get(partitionKey(place))!);
    return { v: 1, topics: Object.fromEntries(topics.map((topic) => [topic.id, offsetsOf(topic)])) };
  }
}

function originKey({ topicPattern, startFrom }: SourceSpec, topic: string | undefined): string {
  return `origin/${startFrom}/${topicPattern === undefined ? `topic/${topic}` : `pattern/${topicPattern}`}`;
}
