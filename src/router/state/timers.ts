import { DOUBLES, INTS, NO_SLOT, roomFor, type Slots } from './slots.ts';

const { id: ID } = DOUBLES;
const { heapAt: HEAP_AT } = INTS;

/** A heap of slots, by time and then id. Each knows its place, so that one which is matched early leaves at once. */
export class Timers {
  size = 0;
  readonly #slots: Slots;
  /** A time and a slot for each place. Comparing then touches no slot's memory, unless the times are the same. */
  #heap = new Float64Array(0);

  constructor(slots: Slots) {
    this.#slots = slots;
  }

  get first(): number {
    return this.size === 0 ? NO_SLOT : this.#slotAt(0);
  }

  get firstTime(): number {
    return this.size === 0 ? Infinity : this.#timeAt(0);
  }

  add(slot: number, time: number): void {
    const at = this.size++;
    if (2 * at === this.#heap.length) {
      const longer = new Float64Array(2 * roomFor(at));
      longer.set(this.#heap);
      this.#heap = longer;
    }
    this.#settle(slot, time, at);
  }

  remove(slot: number): void {
    const last = --this.size;
    const at = this.#slots.int(slot, HEAP_AT);
    if (at !== last) this.#settle(this.#slotAt(last), this.#timeAt(last), at);
  }

  /** Moves the gap at `at` up or down to where `slot` belongs. */
  #settle(slot: number, time: number, at: number): void {
    const { size } = this;
    while (at > 0 && this.#isBefore(slot, time, (at - 1) >> 1)) at = this.#move((at - 1) >> 1, at);
    for (let child = 2 * at + 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && this.#isBefore(this.#slotAt(child + 1), this.#timeAt(child + 1), child)) child++;
      if (this.#isBefore(slot, time, child)) break;
      at = this.#move(child, at);
    }
    this.#put(slot, time, at);
  }

  #isBefore(slot: number, time: number, place: number): boolean {
    const other = this.#timeAt(place);
    if (time !== other) return time < other;
    return this.#slots.double(slot, ID) < this.#slots.double(this.#slotAt(place), ID);
  }

  #timeAt(place: number): number {
    return this.#heap[2 * place]!;
  }

  #slotAt(place: number): number {
    return this.#heap[2 * place + 1]! | 0;
  }

  #move(from: number, to: number): number {
    this.#put(this.#slotAt(from), this.#timeAt(from), to);
    return from;
  }

  #put(slot: number, time: number, at: number): void {
    this.#heap[2 * at] = time;
    this.#heap[2 * at + 1] = slot;
    this.#slots.setInt(slot, HEAP_AT, at);
  }
}
