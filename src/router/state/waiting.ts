import type { WireReader, WireWriter } from '../../formats/wire.ts';
import { type Item, Shelf } from './shelf.ts';
import { TimeIndex } from './time-index.ts';

/** What the object, its strings and its places in a map and the heap weigh. */
const OVERHEAD_BYTES = 250;

export class Waiter implements Item {
  readonly by: string;
  readonly time: number;
  readonly id: number;
  readonly sides: number;
  /** Its bytes, one to a character. A string weighs much less than a buffer, and shares no memory. */
  readonly parcel: string;
  heapAt = -1;
  flags = 0;

  constructor({ by, time, id, sides }: Pick<Waiter, 'by' | 'time' | 'id' | 'sides'>, parcel: string) {
    this.by = by;
    this.time = time;
    this.id = id;
    this.sides = sides;
    this.parcel = parcel;
  }

  get bytes(): number {
    return OVERHEAD_BYTES + 2 * this.by.length + this.parcel.length;
  }
}

/** Records that are remembered for `within`, as pair and dedupe both do. */
export abstract class Waiting {
  readonly shelf = new Shelf<Waiter>();
  readonly #withinMs: number;
  /** By sides. */
  readonly #indexes = [0, 1, 2, 3].map(() => new TimeIndex<Waiter>());

  constructor(withinMs: number) {
    this.#withinMs = withinMs;
  }

  isDue(waiter: Waiter, clock: number): boolean {
    return clock > this.deadlineOf(waiter);
  }

  drop(waiter: Waiter): void {
    this.#indexes[waiter.sides]!.remove(waiter.by, waiter);
    this.shelf.remove(waiter);
  }

  keyOf({ id }: Waiter): string {
    return `#${id}`;
  }

  write({ by, time, id, sides, parcel }: Waiter, writer: WireWriter): void {
    writer.text(by).double(time).int(id).int(sides).packedBlob(parcel);
  }

  read(reader: WireReader): Waiter {
    const head = { by: reader.text(), time: reader.double(), id: reader.int(), sides: reader.int() & 3 };
    return this.keep(new Waiter(head, reader.packedBlob()));
  }

  protected keep(waiter: Waiter): Waiter {
    this.#indexes[waiter.sides]!.add(waiter.by, waiter);
    this.shelf.add(waiter);
    return waiter;
  }

  protected deadlineOf({ time }: Pick<Waiter, 'time'>): number {
    return time + this.#withinMs;
  }

  protected oldestNear({ by, time }: Pick<Waiter, 'by' | 'time'>, sides: number): Waiter | undefined {
    return this.#indexes[sides]!.oldestNear(by, time, this.#withinMs);
  }
}
