import type { DeadLetter, Delivery } from '../router/index.ts';

/** A sink, or the dead letters of sources and rules, as the feeder sees it. Each has its own cursor. */
export interface Outlet {
  /** False while it is held. Its cursors then stand still. */
  readonly flowing: boolean;
  /** It has no room now, but expects to. Outlets with room go on without it. */
  readonly full: boolean;
  /** Whether it settles records by itself, rather than through the open transaction. */
  readonly outside: boolean;
  deliver(destination: string, delivery: Delivery): void;
  deadLetter(letter: DeadLetter): void;
}
