import { z } from 'zod';
import type { SourceSpec } from '../api/source.ts';
import { type Cluster, partitionKey } from '../kafka/cluster.ts';
import type { KnownPartition } from '../kafka/fetch.ts';
import { listOffsets, type Moment } from '../kafka/offsets.ts';
import type { Ledger, LedgerChange } from './ledger.ts';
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
  #recorded = false;

  constructor(sources: readonly SourceSpec[], cluster: Cluster, ledger: Ledger) {
    this.#sources = sources;
    this.#cluster = cluster;
    this.#ledger = ledger;
  }

  /** Notes the origins that are not yet known. Called before joining, so that any share can be started. */
  async record(topics: readonly SourceTopic[], signal: AbortSignal): Promise<void> {
    if (this.#recorded || this.#sources.every(({ startFrom }) => startFrom === 'earliest')) return;
    const entries = await this.#ledger.read(signal);
    const changes: LedgerChange[] = [];
    for (const [index, source] of this.#sources.entries()) {
      if (source.startFrom === 'earliest') continue;
      for (const listed of source.topics ?? [undefined]) {
        const key = originKey(source, listed);
        if (entries.has(key)) continue;
        const own = topics.filter(({ name, sources }) => sources.includes(index) && (listed ?? name) === name);
        changes.push([key, await this.#resolve(own, momentOf(source.startFrom))]);
      }
    }
    await this.#ledger.write(changes);
    this.#recorded = true;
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
