import { INTS, NO_SLOT, type Slots } from './slots.ts';

/** Keys come from records, so someone may have chosen them to collide. */
const LONGEST_CHAIN = 16;
const FIRST_BITS = 6;
const GOLDEN = 0x9e3779b1;
const { hash: HASH, next: NEXT } = INTS;

/** Slots by the hash of their keys. The caller compares the keys themselves. */
export class KeyTable {
  #bits = FIRST_BITS;
  #heads = new Int32Array(1 << FIRST_BITS).fill(NO_SLOT);
  readonly #slots: Slots;
  #size = 0;

  constructor(slots: Slots) {
    this.#slots = slots;
  }

  /** The first slot with this hash, or the next after `previous`. */
  find(hash: number, previous = NO_SLOT): number {
    let slot = previous === NO_SLOT ? this.#heads[this.#chainOf(hash)]! : this.#slots.int(previous, NEXT);
    while (slot !== NO_SLOT && this.#slots.int(slot, HASH) !== hash) slot = this.#slots.int(slot, NEXT);
    return slot;
  }

  /** False if too many are in its way. */
  add(hash: number, slot: number): boolean {
    if (2 * this.#size >= this.#heads.length) this.#grow();
    let length = 0;
    for (let each = this.#heads[this.#chainOf(hash)]!; each !== NO_SLOT; each = this.#slots.int(each, NEXT)) length++;
    if (length >= LONGEST_CHAIN) return false;
    this.#slots.setInt(slot, HASH, hash);
    this.#link(slot);
    this.#size++;
    return true;
  }

  remove(slot: number): void {
    const chain = this.#chainOf(this.#slots.int(slot, HASH));
    const next = this.#slots.int(slot, NEXT);
    let before = this.#heads[chain]!;
    this.#size--;
    if (before === slot) return void (this.#heads[chain] = next);
    while (this.#slots.int(before, NEXT) !== slot) before = this.#slots.int(before, NEXT);
    this.#slots.setInt(before, NEXT, next);
  }

  /** The keys of one partition share some bits of their hashes, so all bits are mixed in. */
  #chainOf(hash: number): number {
    return Math.imul(hash, GOLDEN) >>> (32 - this.#bits);
  }

  #link(slot: number): void {
    const chain = this.#chainOf(this.#slots.int(slot, HASH));
    this.#slots.setInt(slot, NEXT, this.#heads[chain]!);
    this.#heads[chain] = slot;
  }

  #grow(): void {
    const heads = this.#heads;
    this.#heads = new Int32Array(1 << ++this.#bits).fill(NO_SLOT);
    for (let slot of heads) {
      while (slot !== NO_SLOT) {
        const next = this.#slots.int(slot, NEXT);
        this.#link(slot);
        slot = next;
      }
    }
  }
}
