import type { Shelf } from './shelf.ts';
import { NO_SLOT } from './slots.ts';

const MOST_IN_A_BLOCK = 512;

/** Slots in order of time. They lie in blocks, so that a million cost little more for each than ten do. */
export class Queue {
  readonly #shelf: Shelf;
  readonly #blocks: number[][];

  constructor(shelf: Shelf, first: number) {
    this.#shelf = shelf;
    this.#blocks = [[first]];
  }

  add(slot: number): void {
    const { block, blockAt, at } = this.#find(this.#shelf.timeOf(slot), this.#shelf.idOf(slot));
    block.splice(at, 0, slot);
    if (block.length > MOST_IN_A_BLOCK) this.#blocks.splice(blockAt + 1, 0, block.splice(MOST_IN_A_BLOCK / 2));
  }

  remove(slot: number): 'empty' | undefined {
    const { block, blockAt, at } = this.#find(this.#shelf.timeOf(slot), this.#shelf.idOf(slot));
    block.splice(at, 1);
    if (block.length === 0) this.#blocks.splice(blockAt, 1);
    return this.#blocks.length === 0 ? 'empty' : undefined;
  }

  firstFrom(time: number): number {
    const { block, at } = this.#find(time, -1);
    return block[at] ?? NO_SLOT;
  }

  /** The place of the first slot that is not before this moment, or else the end of the last block. */
  #find(time: number, id: number): { block: number[]; blockAt: number; at: number } {
    const blocks = this.#blocks;
    const shelf = this.#shelf;
    const blockAt = firstWhere(blocks.length - 1, (at) => !shelf.isBefore(blocks[at]!.at(-1)!, time, id));
    const block = blocks[blockAt]!;
    return { block, blockAt, at: firstWhere(block.length, (at) => !shelf.isBefore(block[at]!, time, id)) };
  }
}

/** The first index from which `holds` is true, or `length`. */
function firstWhere(length: number, holds: (at: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
