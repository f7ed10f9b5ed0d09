import type { PairPlan } from '../plan.ts';
import type { Arrival, Desk, Logic } from './logic.ts';
import { Kind, LEFT, RIGHT } from './messages.ts';
import { Parcel } from './parcel.ts';
import { isBefore } from './timers.ts';
import { Waiter, Waiting } from './waiting.ts';

const EITHER = LEFT | RIGHT;

/** Joins parcels as they are. They are decoded only by whoever reads the result. */
export class Pair extends Waiting implements Logic<Waiter> {
  readonly speaksWhenDue = true;
  readonly #plan: PairPlan;
  readonly #desk: Desk;
  readonly #parcel = new Parcel();

  constructor(plan: PairPlan, desk: Desk) {
    super(plan.withinMs);
    this.#plan = plan;
    this.#desk = desk;
  }

  take(arrival: Arrival): void {
    const { by, time, sides, bytes, start, end } = arrival;
    const partner = this.#partnerOf(arrival);
    if (partner === undefined) return void this.keep(new Waiter(arrival, bytes.toString('latin1', start, end)));

    this.drop(partner);
    const partnerIsLeft = (partner.sides & LEFT) !== 0 && (sides & RIGHT) !== 0;
    const leftIsLater = partnerIsLeft ? partner.time > time : time > partner.time;
    const writer = this.#desk.begin(Kind.paired, Math.max(time, partner.time)).text(by).int(Number(leftIsLater));
    if (partnerIsLeft) writer.packedBlob(partner.parcel);
    writer.blob(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start));
    if (!partnerIsLeft) writer.packedBlob(partner.parcel);
    this.#desk.send(writer.finish());
  }

  close(waiter: Waiter): void {
    const bytes = Buffer.from(waiter.parcel, 'latin1');
    if (this.#plan.expired !== undefined) {
      return this.#desk.send(this.#desk.begin(Kind.expired, this.deadlineOf(waiter)).raw(bytes).finish());
    }
    const message = 'no partner came in time. To keep such records, name a stream for them in pair.expired.';
    this.#desk.refuse(this.#parcel.open(bytes, 0, bytes.length), 'Expired', message);
  }

  #partnerOf(arrival: Arrival): Waiter | undefined {
    let oldest = this.oldestNear(arrival, EITHER);
    if (arrival.sides & RIGHT) oldest = older(oldest, this.oldestNear(arrival, LEFT));
    if (arrival.sides & LEFT) oldest = older(oldest, this.oldestNear(arrival, RIGHT));
    return oldest;
  }
}

function older(a: Waiter | undefined, b: Waiter | undefined): Waiter | undefined {
  return a === undefined || (b !== undefined && isBefore(b, a)) ? b : a;
}
