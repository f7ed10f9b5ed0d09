import type { Arrival, Desk, Logic } from './logic.ts';
import { Kind } from './messages.ts';
import { Waiter, Waiting } from './waiting.ts';

/** A key may be remembered at several times at once, since one partition can be read far ahead of another. */
export class Dedupe extends Waiting implements Logic<Waiter> {
  readonly speaksWhenDue = false;
  readonly #desk: Desk;

  constructor(withinMs: number, desk: Desk) {
    super(withinMs);
    this.#desk = desk;
  }

  take(arrival: Arrival): void {
    if (this.oldestNear(arrival, arrival.sides)) return this.#desk.countRepeat();
    this.keep(new Waiter(arrival, ''));
    const { bytes, start, end, time } = arrival;
    this.#desk.send(this.#desk.begin(Kind.passed, time).raw(bytes.subarray(start, end)).finish());
  }

  close(): void {}
}
