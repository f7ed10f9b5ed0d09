import { type Timer, Timers } from './timers.ts';

/** One entry of the state topic. */
export interface Item extends Timer {
  /** The memory that it counts for. */
  readonly bytes: number;
  /** For the shelf alone. */
  flags: number;
}

const QUEUED = 1;
const LOGGED = 2;
const GONE = 4;

/** What all kinds of state need kept of their items: the size, the order of falling due, and what is yet to be logged. */
export class Shelf<Kept extends Item> {
  bytes = 0;
  entries = 0;
  readonly timers = new Timers<Kept>();
  #changed: Kept[] = [];

  get changes(): number {
    return this.#changed.length;
  }

  /** An item whose time is Infinity never falls due. */
  add(item: Kept): void {
    this.entries++;
    this.bytes += item.bytes;
    if (item.time < Infinity) this.timers.add(item);
    this.#queue(item);
  }

  change(item: Kept, grownBy: number): void {
    this.bytes += grownBy;
    this.#queue(item);
  }

  remove(item: Kept): void {
    this.entries--;
    this.bytes -= item.bytes;
    if (item.heapAt >= 0) this.timers.remove(item);
    item.flags |= GONE;
    this.#queue(item);
  }

  /** Hands over each change since the last time. An item that came and went meanwhile is never logged. */
  drain(log: (item: Kept, gone: boolean) => void): void {
    for (const item of this.#changed) {
      const { flags } = item;
      item.flags = LOGGED;
      if ((flags & GONE) === 0 || (flags & LOGGED) !== 0) log(item, (flags & GONE) !== 0);
    }
    this.#changed = [];
  }

  #queue(item: Kept): void {
    if ((item.flags & QUEUED) === 0) this.#changed.push(item);
    item.flags |= QUEUED;
  }
}
