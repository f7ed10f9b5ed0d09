import type { Reads } from '../reads.ts';
import { WANT_ALL, WANT_SPAN } from './layout.ts';

export type Want = typeof WANT_ALL | typeof WANT_SPAN | Selection;

/** The fields that are wanted of an object. */
export interface Selection {
  readonly names: readonly string[];
  readonly inner: readonly Want[];
  /** For a key with escapes, which the scanner cannot match. It gives at least as much as any of `inner`. */
  readonly otherwise: typeof WANT_ALL | typeof WANT_SPAN;
  readonly absent: readonly undefined[];
  /** For the scanner: where it has its own copy, and since when. */
  address: number;
  era: number;
}

export function wantOf(reads: Reads): Want {
  return reads === 'all' ? WANT_ALL : selectionOf([...reads.keys()], [...reads.values()].map(wantOf), WANT_ALL);
}

export function spansOf(names: readonly string[]): Selection {
  const inner = names.map((): Want => WANT_SPAN);
  return selectionOf(names, inner, WANT_SPAN);
}

function selectionOf(names: readonly string[], inner: readonly Want[], otherwise: Selection['otherwise']): Selection {
  return { names, inner, otherwise, absent: names.map(() => undefined), address: 0, era: -1 };
}
