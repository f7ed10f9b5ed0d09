import type { KnownPartition } from '../kafka/fetch.ts';
import type { DeadLetter } from '../router/index.ts';
import type { Claim, LetterNote, Progress } from '../sinks/contract.ts';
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

/** One partition as a connected store knows it. */
export class StoredPosition {
  readonly claim: Claim;
  /** Records before this were written before the store connected. */
  readonly writtenBefore: number;
  #letters: readonly LetterNote[];
  readonly #owed = new Map<number, LetterNote[]>();

  constructor(claim: Claim, progress: Progress | undefined) {
    this.claim = claim;
    this.writtenBefore = progress?.offset ?? 0;
    this.#letters = progress?.letters ?? [];
    for (const note of this.#letters) {
      if (!this.#owed.get(note.offset)?.push(note)) this.#owed.set(note.offset, [note]);
    }
  }

  /** The dead letters that a written record is owed, once. */
  takeOwed(offset: number): readonly LetterNote[] {
    const notes = this.#owed.get(offset) ?? [];
    this.#owed.delete(offset);
    return notes;
  }

  /** Notes stay listed until Kafka's checkpoint, and with it their letters, has passed them. */
  advance(offset: number, notes: readonly LetterNote[], checkpointed: number): Progress {
    this.#letters = [...this.#letters.filter((note) => note.offset >= checkpointed), ...notes];
    return { offset, letters: this.#letters };
  }
}
