import { DOUBLES, INTS, Slots } from './slots.ts';
import { Timers } from './timers.ts';

const { time: TIME, id: ID, bytes: BYTES } = DOUBLES;
const { flags: FLAGS } = INTS;

const QUEUED = 1;
const LOGGED = 2;
const GONE = 4;

/**
 * Gives each item of state a slot, and keeps what all kinds need: its size, when it falls due, and whether it is yet to
 * be logged. An item is one entry of the state topic.
 */
export class Shelf {
  bytes = 0;
  entries = 0;
  readonly slots = new Slots();
  readonly timers = new Timers(this.slots);
  #changed: number[] = [];

  get changes(): number {
    return this.#changed.length;
  }

  timeOf(slot: number): number {
    return this.slots.double(slot, TIME);
  }

  /** It orders items of the same time. */
  idOf(slot: number): number {
    return this.slots.double(slot, ID);
  }

  isBefore(slot: number, time: number, id: number): boolean {
    const own = this.timeOf(slot);
    return own < time || (own === time && this.idOf(slot) < id);
  }

  /** Gives the item's slot. One whose time is Infinity never falls due. */
  add(time: number, id: number, bytes: number): number {
    const slot = this.slots.take();
    this.slots.setDouble(slot, TIME, time);
    this.slots.setDouble(slot, ID, id);
    this.slots.setDouble(slot, BYTES, 0);
    this.slots.setInt(slot, FLAGS, 0);
    this.entries++;
    if (time < Infinity) this.timers.add(slot, time);
    this.change(slot, bytes);
    return slot;
  }

  /** `bytes` is the memory that the item now counts for. */
  change(slot: number, bytes: number): void {
    this.bytes += bytes - this.slots.double(slot, BYTES);
    this.slots.setDouble(slot, BYTES, bytes);
    const flags = this.slots.int(slot, FLAGS);
    if ((flags & QUEUED) === 0) this.#changed.push(slot);
    this.slots.setInt(slot, FLAGS, flags | QUEUED);
  }

  /** The slot keeps its time and id until it is drained. */
  remove(slot: number): void {
    this.entries--;
    if (this.timeOf(slot) < Infinity) this.timers.remove(slot);
    this.change(slot, 0);
    this.slots.setInt(slot, FLAGS, this.slots.int(slot, FLAGS) | GONE);
  }

  /** Hands over each change since the last time. An item that came and went meanwhile is never logged. */
  drain(log: (slot: number, gone: boolean) => void): void {
    for (const slot of this.#changed) {
      const flags = this.slots.int(slot, FLAGS);
      const gone = (flags & GONE) !== 0;
      this.slots.setInt(slot, FLAGS, LOGGED);
      if (!gone || (flags & LOGGED) !== 0) log(slot, gone);
      if (gone) this.slots.release(slot);
    }
    this.#changed = [];
  }
}
