import { Bytes } from '../../expression/bytes.ts';
import { INTS, type Slots } from './slots.ts';

const PAGE_BYTES = 64 * 1024;
/** Longer content has a page to itself. */
const MOST_SHARED_BYTES = PAGE_BYTES / 8;
const MOST_SPARE_PAGES = 4;
const NO_PAGE = -1;
const { page: PAGE, start: START, length: LENGTH } = INTS;

interface Page {
  readonly number: number;
  readonly memory: Bytes;
  /** All that were put here, some of which have left. */
  slots: number[];
  filled: number;
  live: number;
}

/**
 * Bytes by slot, packed into pages. A page that is nearly empty has the rest moved out, and so has one that is half
 * empty while all waste more than they hold. So the pages never take much over twice the most that they have held.
 */
export class Arena {
  readonly #slots: Slots;
  readonly #pages: (Page | undefined)[] = [];
  readonly #freeNumbers: number[] = [];
  readonly #spare: Bytes[] = [];
  #open: Page | undefined;
  #pageBytes = 0;
  #liveBytes = 0;

  constructor(slots: Slots) {
    this.#slots = slots;
  }

  /** With `startOf`, where a slot's bytes are until the arena next changes. */
  memoryOf(slot: number): Bytes {
    return this.#pages[this.#slots.int(slot, PAGE)]!.memory;
  }

  startOf(slot: number): number {
    return this.#slots.int(slot, START);
  }

  endOf(slot: number): number {
    return this.startOf(slot) + this.#slots.int(slot, LENGTH);
  }

  /** Makes room, which the caller then fills. */
  allot(slot: number, length: number): void {
    const page = length > MOST_SHARED_BYTES ? this.#addPage(Bytes.of(length)) : this.#pageWithRoom(length);
    this.#slots.setInt(slot, PAGE, page.number);
    this.#slots.setInt(slot, START, page.filled);
    this.#slots.setInt(slot, LENGTH, length);
    page.slots.push(slot);
    page.filled += length;
    page.live += length;
    this.#liveBytes += length;
  }

  free(slot: number): void {
    const page = this.#pages[this.#slots.int(slot, PAGE)]!;
    page.live -= this.#slots.int(slot, LENGTH);
    this.#liveBytes -= this.#slots.int(slot, LENGTH);
    this.#slots.setInt(slot, PAGE, NO_PAGE);
    if (page !== this.#open) this.#emptyIfSparse(page);
  }

  #pageWithRoom(length: number): Page {
    while (this.#open === undefined || this.#open.filled + length > PAGE_BYTES) {
      const full = this.#open;
      this.#open = this.#addPage(this.#spare.pop() ?? Bytes.of(PAGE_BYTES));
      if (full) this.#emptyIfSparse(full);
    }
    return this.#open;
  }

  #addPage(memory: Bytes): Page {
    const number = this.#freeNumbers.pop() ?? this.#pages.length;
    this.#pageBytes += memory.length;
    return (this.#pages[number] = { number, memory, slots: [], filled: 0, live: 0 });
  }

  #emptyIfSparse({ number, memory, slots, live }: Page): void {
    const sparseness = this.#pageBytes > 2 * this.#liveBytes ? 2 : 8;
    if (sparseness * live >= memory.length) return;
    this.#pageBytes -= memory.length;
    this.#liveBytes -= live;
    for (const slot of slots) {
      if (this.#slots.int(slot, PAGE) !== number) continue;
      const [start, end] = [this.startOf(slot), this.endOf(slot)];
      this.allot(slot, end - start);
      this.memoryOf(slot).put(this.startOf(slot), memory, start, end);
    }
    this.#pages[number] = undefined;
    this.#freeNumbers.push(number);
    if (memory.length === PAGE_BYTES && this.#spare.length < MOST_SPARE_PAGES) this.#spare.push(memory);
  }
}
