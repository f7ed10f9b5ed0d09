// Everything about a record follows from its number.
import type { NewRecord } from '../bed/client.ts';

export const GROUPS = 500;
/** The halves of a pair are this far apart, so that one waits in state for a while. */
export const PAIR_GAP = 4096;

export const isMalformed = (id: number): boolean => id % 1009 === 0;
/** By PostgreSQL and Elasticsearch, which want a number in `n`. */
export const isRefused = (id: number): boolean => id % 10_008 === 0;
export const isSearched = (id: number): boolean => id % 8 === 0;
export const isPaired = (id: number): boolean => id % 4 === 0;
export const isLeft = (id: number): boolean => Math.floor(id / PAIR_GAP) % 2 === 0;

export function recordOf(id: number, partitions: number, key = `k${id % 5000}`): NewRecord {
  const pair = isPaired(id) ? { pair: isLeft(id) ? id : id - PAIR_GAP, left: isLeft(id) } : {};
  const json = JSON.stringify({ id, n: isRefused(id) ? 'none' : id % 100, ...pair });
  return { key, value: isMalformed(id) ? json.slice(0, -1) : json, partition: (id + (id >> 5)) % partitions };
}

export const idOf = (value: string | null): number => Number(/^\{"id":(\d+)/.exec(value ?? '')?.[1] ?? -1);
