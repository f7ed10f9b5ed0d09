import type { Arrival, Desk, Logic } from './logic.ts';
import { Kind } from './messages.ts';
import { NO_SLOT } from './slots.ts';
import { Waiting } from './waiting.ts';

/** A key may be remembered at several times at once, since one partition can be read far ahead of another. */
export class Dedupe extends Waiting implements Logic {
  readonly speaksWhenDue = false;
  readonly #desk: Desk;

  constructor(withinMs: number, desk: Desk) {
    super(withinMs);
    this.#desk = desk;
  }

  take(arrival: Arrival): void {
    if (this.oldestNear(arrival, 1 << arrival.sides) !== NO_SLOT) return this.#desk.countRepeat();
    const { memory, start, end, time } = arrival;
    this.keep(arrival, start);
    this.#desk.send(this.#desk.begin(Kind.passed, time).raw(memory, start, end).finish());
  }

  close(): void {}
}
