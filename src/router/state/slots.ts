export const NO_SLOT = -1;

/** A slot's doubles, and then its integers, which together fill one line of the processor's cache. */
export const DOUBLES = { time: 0, id: 1, bytes: 2 } as const;
export const INTS = {
  /** Shelf */
  flags: 6,
  /** Timers */
  heapAt: 7,
  /** KeyTable */
  hash: 8,
  next: 9,
  /** Arena */
  page: 10,
  start: 11,
  length: 12,
  /** Waiting */
  byLength: 13,
  marks: 14,
} as const;
const SLOT_BYTES = 64;

/** Items of state as rows of numbers. As objects, the collector would copy and mark them again and again. */
export class Slots {
  #ints = new Int32Array(0);
  #doubles = new Float64Array(0);
  #count = 0;
  readonly #free: number[] = [];

  /** Its numbers are whatever they were. */
  take(): number {
    const slot = this.#free.pop() ?? this.#count++;
    if (slot << 4 === this.#ints.length) this.#grow(roomFor(slot));
    return slot;
  }

  release(slot: number): void {
    this.#free.push(slot);
  }

  int(slot: number, field: number): number {
    return this.#ints[(slot << 4) + field]!;
  }

  setInt(slot: number, field: number, value: number): void {
    this.#ints[(slot << 4) + field] = value;
  }

  double(slot: number, field: number): number {
    return this.#doubles[(slot << 3) + field]!;
  }

  setDouble(slot: number, field: number, value: number): void {
    this.#doubles[(slot << 3) + field] = value;
  }

  #grow(slots: number): void {
    const ints = new Int32Array(new ArrayBuffer(slots * SLOT_BYTES));
    ints.set(this.#ints);
    this.#ints = ints;
    this.#doubles = new Float64Array(ints.buffer);
  }
}

/** How far an array grows that is full at this length. */
export function roomFor(length: number): number {
  return Math.ceil(length * 1.5) + 64;
}
