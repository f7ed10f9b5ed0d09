import type { List } from '../../expression/index.ts';
import type { RawRecord } from '../../formats/record.ts';
import type { WireReader, WireWriter } from '../../formats/wire.ts';
import type { Reason } from '../delivery.ts';
import type { Parcel } from './parcel.ts';
import type { Item, Shelf } from './shelf.ts';

/** A record that has come through the shuffle. Nothing in it but texts and values may be kept. */
export interface Arrival {
  readonly by: string;
  readonly time: number;
  /** Rises with each arrival. */
  readonly id: number;
  /** LEFT, RIGHT or both, for a pair. */
  readonly sides: number;
  /** One for each field of an aggregate. */
  readonly values: List;
  readonly parcel: Parcel;
  /** Where the parcel lies. */
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

/** What a rule's logic can do. */
export interface Desk {
  /** Starts a result of this kind and event time. */
  begin(kind: number, time: number): WireWriter;
  send(result: RawRecord): void;
  refuse(parcel: Parcel, reason: Reason, message: string): void;
  countRepeat(): void;
}

/** What sets one kind of stateful rule apart. */
export interface Logic<Kept extends Item = Item> {
  readonly shelf: Shelf<Kept>;
  /** Whether an item that falls due gives a result or a dead letter. */
  readonly speaksWhenDue: boolean;
  take(arrival: Arrival, clock: number): void;
  isDue(item: Kept, clock: number): boolean;
  /** For an item that has just been dropped as due. */
  close(item: Kept): void;
  drop(item: Kept): void;
  keyOf(item: Kept): string;
  write(item: Kept, writer: WireWriter): void;
  /** Takes up an item as `write` left it. */
  read(reader: WireReader): Kept;
}
