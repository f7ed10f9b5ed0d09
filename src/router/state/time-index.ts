import { isBefore, type Timed } from './timers.ts';

const MOST_IN_A_BLOCK = 512;

/** Items by key, each key's in order of time. Most keys have one item, which then needs no list. */
export class TimeIndex<Item extends Timed> {
  readonly #byKey = new Map<string, Item | Queue<Item>>();

  add(key: string, item: Item): void {
    const present = this.#byKey.get(key);
    if (present instanceof Queue) return present.add(item);
    if (present === undefined) return void this.#byKey.set(key, item);
    const queue = new Queue(present);
    queue.add(item);
    this.#byKey.set(key, queue);
  }

  remove(key: string, item: Item): void {
    const present = this.#byKey.get(key);
    if (!(present instanceof Queue) || present.remove(item) === 'empty') this.#byKey.delete(key);
  }

  /** The key's oldest item that is no further than `within` from `time`. */
  oldestNear(key: string, time: number, within: number): Item | undefined {
    if (this.#byKey.size === 0) return undefined;
    const present = this.#byKey.get(key);
    const item = present instanceof Queue ? present.firstFrom({ time: time - within, id: -1 }) : present;
    return item !== undefined && Math.abs(item.time - time) <= within ? item : undefined;
  }
}

/** A sorted list in blocks, so that one key with a million items costs little more for each than a key with ten. */
class Queue<Item extends Timed> {
  readonly #blocks: Item[][];

  constructor(first: Item) {
    this.#blocks = [[first]];
  }

  add(item: Item): void {
    const { block, blockAt, at } = this.#find(item);
    block.splice(at, 0, item);
    if (block.length > MOST_IN_A_BLOCK) this.#blocks.splice(blockAt + 1, 0, block.splice(MOST_IN_A_BLOCK / 2));
  }

  remove(item: Item): 'empty' | undefined {
    const { block, blockAt, at } = this.#find(item);
    block.splice(at, 1);
    if (block.length === 0) this.#blocks.splice(blockAt, 1);
    return this.#blocks.length === 0 ? 'empty' : undefined;
  }

  firstFrom(moment: Timed): Item | undefined {
    const { block, at } = this.#find(moment);
    return block[at];
  }

  /** The place of the first item that is not before `moment`, or else the end of the last block. */
  #find(moment: Timed): { block: Item[]; blockAt: number; at: number } {
    const blocks = this.#blocks;
    const blockAt = firstWhere(blocks.length - 1, (at) => !isBefore(blocks[at]!.at(-1)!, moment));
    const block = blocks[blockAt]!;
    return { block, blockAt, at: firstWhere(block.length, (at) => !isBefore(block[at]!, moment)) };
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
