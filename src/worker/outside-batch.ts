import type { KnownPartition } from '../kafka/fetch.ts';
import type { DeadLetter } from '../router/index.ts';
import type { LetterNote } from '../sinks/contract.ts';
import { ENTRY_OVERHEAD_BYTES } from '../sinks/waiting-room.ts';
import { keepLetter } from './dead-letter.ts';

const MOST_NOTE_CHARACTERS = 500;

/** What an outside sink has taken since its last write, apart from the entries themselves. */
export class OutsideBatch {
  entries = 0;
  letterBytes = 0;
  readonly letters: DeadLetter[] = [];
  /** The partitions that had entries, and so must have their progress stored. */
  readonly touched = new Set<KnownPartition>();
  readonly #notes = new Map<KnownPartition, LetterNote[]>();

  addLetter(letter: DeadLetter): void {
    this.letters.push(keepLetter(letter));
    this.letterBytes += letter.source.size + ENTRY_OVERHEAD_BYTES;
  }

  /** A letter that a store with a position must remember, since its record will not be routed again. */
  addNewLetter(letter: DeadLetter, partition: KnownPartition, offset: number): void {
    this.addLetter(letter);
    const notes = this.#notes.get(partition) ?? [];
    this.#notes.set(partition, notes);
    notes.push({
      offset,
      path: letter.path,
      reason: letter.reason,
      message: letter.message.slice(0, MOST_NOTE_CHARACTERS),
    });
  }

  notesOf(partition: KnownPartition): readonly LetterNote[] {
    return this.#notes.get(partition) ?? [];
  }
}
