import { DamagedError } from '../../formats/wire.ts';
import type { PairPlan } from '../plan.ts';
import type { Arrival, Desk, Logic } from './logic.ts';
import { Kind, LEFT, RIGHT } from './messages.ts';
import { Parcel } from './parcel.ts';
import { NO_SLOT } from './slots.ts';
import { Waiting } from './waiting.ts';

const EITHER = LEFT | RIGHT;
const ALONE = 'no partner came in time. To keep such records, name a stream for them in pair.expired.';

/** Joins parcels as they are. They are decoded only by whoever reads the result. */
export class Pair extends Waiting implements Logic {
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
    const { memory, byStart, byEnd, time, sides, start, end } = arrival;
    const partner = this.oldestNear(arrival, partnersOf(sides));
    if (partner === NO_SLOT) return void this.keep(arrival, end);

    const partnerTime = this.shelf.timeOf(partner);
    const partnerIsLeft = (this.sidesOf(partner) & LEFT) !== 0 && (sides & RIGHT) !== 0;
    const leftIsLater = partnerIsLeft ? partnerTime > time : time > partnerTime;
    const writer = this.#desk.begin(Kind.paired, Math.max(time, partnerTime));
    writer.blob(memory, byStart, byEnd).int(leftIsLater ? 1 : 0);
    if (partnerIsLeft) this.writeParcel(partner, writer, 'blob').blob(memory, start, end);
    else this.writeParcel(partner, writer.blob(memory, start, end), 'blob');
    this.drop(partner);
    this.#desk.send(writer.finish());
  }

  close(slot: number): void {
    const writer = this.#desk.begin(Kind.expired, this.deadlineOf(this.shelf.timeOf(slot)));
    const headLength = writer.size;
    const result = this.writeParcel(slot, writer, 'raw').finish();
    if (this.#plan.expired !== undefined) return this.#desk.send(result);
    const { memory, valueStart, valueLength } = result;
    try {
      this.#parcel.open(memory, valueStart + headLength, valueStart + valueLength);
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
      // A restored parcel is first opened here. Whoever reads the results makes a dead letter of it.
      return this.#desk.send(result);
    }
    this.#desk.refuse(this.#parcel, 'Expired', ALONE);
  }
}

/** A bit for the sides of each record that could be its partner. */
function partnersOf(sides: number): number {
  return (1 << EITHER) | (sides & LEFT ? 1 << RIGHT : 0) | (sides & RIGHT ? 1 << LEFT : 0);
}
