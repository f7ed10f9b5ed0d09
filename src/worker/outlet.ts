import type { KnownPartition } from '../kafka/fetch.ts';
import type { DeadLetter, Delivery } from '../router/index.ts';

/** Where the record that is being routed was read. */
export interface Place {
  readonly partition: KnownPartition;
  readonly offset: number;
}

/** A sink, a stateful rule, or the dead letters of sources and rules, as the feeder sees it. Each has its own cursor. */
export interface Outlet {
  /** False while it is held or suspended. Its cursors then stand still. */
  readonly flowing: boolean;
  /** It has no room now, but expects to. Outlets with room go on without it. */
  readonly full: boolean;
  /** Whether it settles records by itself, rather than through the open transaction. */
  readonly outside: boolean;
  /** It is the one for dead letters, which is no reason to read anything by itself. */
  readonly lettersOnly?: true;
  deliver(destination: string, delivery: Delivery, place: Place): void;
  deadLetter(letter: DeadLetter, place: Place): void;
}
