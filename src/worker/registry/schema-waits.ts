import type { SchemaNeeded } from '../../formats/registry/schemas.ts';
import { pause } from '../../kafka/waiting.ts';
import type { Cursor } from '../partition.ts';
import type { Librarian } from './librarian.ts';

/** A reader's other partitions wait this long at most for one partition's schema. */
const PATIENCE_MS = 1000;
const SLOW = 'the schema registry is slow to answer; check its health, and schemaRegistry.url';

/** Holds the cursors that stand before a record whose schema cannot be had, until it can. */
export class SchemaWaits {
  readonly #librarian: Librarian;
  readonly #held = new Map<readonly Cursor[], SchemaNeeded>();

  constructor(librarian: Librarian) {
    this.#librarian = librarian;
  }

  /** Afterwards either the record can be routed, or the cursors are blocked. */
  async meet(need: SchemaNeeded, cursors: readonly Cursor[]): Promise<void> {
    const patience = new AbortController();
    const timeUp = pause(PATIENCE_MS, patience.signal).then(() => SLOW);
    const problem = await Promise.race([this.#librarian.fetch(need), timeUp]);
    patience.abort();
    if (problem === undefined) return;
    for (const cursor of cursors) cursor.blocked = problem;
    this.#held.set(cursors, need);
  }

  /** Asks again in the background, and calls `onFreed` for each group of cursors that may go on. */
  retry(onFreed: () => void): void {
    for (const [cursors, need] of this.#held) {
      this.#held.delete(cursors);
      void this.#librarian.fetch(need).then((problem) => {
        for (const cursor of cursors) cursor.blocked = problem;
        if (problem === undefined) onFreed();
        else this.#held.set(cursors, need);
      });
    }
  }
}
