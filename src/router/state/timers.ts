export interface Timed {
  readonly time: number;
  /** Orders those of the same time. */
  readonly id: number;
}

export interface Timer extends Timed {
  /** Its place in the heap, or -1. */
  heapAt: number;
}

export function isBefore(a: Timed, b: Timed): boolean {
  return a.time < b.time || (a.time === b.time && a.id < b.id);
}

/** A heap whose items know their place, so that one which is matched early frees its memory at once. */
export class Timers<Item extends Timer> {
  readonly #heap: Item[] = [];

  get first(): Item | undefined {
    return this.#heap[0];
  }

  get size(): number {
    return this.#heap.length;
  }

  add(item: Item): void {
    this.#heap.push(item);
    this.#settle(item, this.#heap.length - 1);
  }

  remove(item: Item): void {
    const last = this.#heap.pop()!;
    if (last !== item) this.#settle(last, item.heapAt);
    item.heapAt = -1;
  }

  /** Moves the gap at `at` up or down to where `item` belongs. */
  #settle(item: Item, at: number): void {
    const heap = this.#heap;
    while (at > 0 && isBefore(item, heap[(at - 1) >> 1]!)) at = this.#move((at - 1) >> 1, at);
    for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1]!, heap[child]!)) child++;
      if (!isBefore(heap[child]!, item)) break;
      at = this.#move(child, at);
    }
    heap[at] = item;
    item.heapAt = at;
  }

  #move(from: number, to: number): number {
    const item = (this.#heap[to] = this.#heap[from]!);
    item.heapAt = to;
    return from;
  }
}
