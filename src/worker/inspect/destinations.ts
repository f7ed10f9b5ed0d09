import { LRUCache } from 'lru-cache';
import type { Counts } from '../../api/inspection.ts';

const MOST_DESTINATIONS = 2000;

/** Records written to the destinations that were used last. A write that is repeated after a fault counts again. */
export class DestinationCounts {
  readonly #counts = new LRUCache<string, number>({ max: MOST_DESTINATIONS });

  add(sink: string, destination: string, records: number): void {
    const key = `${sink} ${destination}`;
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + records);
  }

  list(): Counts {
    return [...this.#counts.entries()];
  }
}
