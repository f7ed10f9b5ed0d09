import type { Claim, LetterNote, Progress } from '../sinks/contract.ts';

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
