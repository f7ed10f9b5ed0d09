import { EvaluationError, type List, textOf, Timestamp, toJson, type Value } from '../../expression/index.ts';
import { RawRecord } from '../../formats/record.ts';
import { readValue, weigh, writeValue } from '../../formats/typed.ts';
import type { WireReader, WireWriter } from '../../formats/wire.ts';
import type { AggregatePlan } from '../plan.ts';
import { isEarlier, type Stamp } from './calls.ts';
import type { Arrival, Desk, Logic } from './logic.ts';
import { Kind } from './messages.ts';
import { writeParcel } from './parcel.ts';
import { type Item, Shelf } from './shelf.ts';

/** The record whose place and timestamp a result takes. */
type Latest = readonly [stamp: Stamp, timestamp: number];

interface Group extends Item {
  readonly by: string;
  /** The end of its window, or Infinity. */
  readonly time: number;
  bytes: number;
  /** What each field's call remembers. */
  kept: List;
  latest: Latest;
}

/** What the object, `latest` and its places in the map and the heap weigh. */
const OVERHEAD_BYTES = 450;

/** Running totals, and totals by window. */
export class Aggregate implements Logic<Group> {
  readonly shelf = new Shelf<Group>();
  readonly speaksWhenDue = true;
  readonly #plan: AggregatePlan;
  readonly #desk: Desk;
  readonly #groups = new Map<string, Group>();

  constructor(plan: AggregatePlan, desk: Desk) {
    this.#plan = plan;
    this.#desk = desk;
  }

  take({ by, time, id, values, parcel }: Arrival, clock: number): void {
    const { windowMs, fields } = this.#plan;
    const end = windowMs === undefined ? Infinity : (Math.floor(time / windowMs) + 1) * windowMs;
    if (windowMs !== undefined && end <= clock) {
      const message = `its window closed at ${timeText(end)}. To wait longer for such records, raise the source's lateness.`;
      return this.#desk.refuse(parcel, 'Late', message);
    }
    const { topic, partition, offset, timestamp } = parcel.record;
    const latest: Latest = [[time, topic, partition, offset], timestamp];
    let group = this.#groups.get(groupKey(by, end));
    let kept: List;
    try {
      kept = fields.map(({ call }, at) => call.add(group?.kept[at] ?? null, values[at] ?? null, latest[0]));
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
      return this.#desk.refuse(parcel, 'ExpressionFailed', `min and max need values of one type: ${error.message}`);
    }

    if (group === undefined) group = this.#keep({ by, time: end, id, kept, latest });
    else this.#update(group, kept, latest);
    if (windowMs === undefined) this.#send(group, time, latest);
  }

  isDue({ time }: Group, clock: number): boolean {
    return clock >= time;
  }

  close(group: Group): void {
    this.#send(group, group.time - 1, group.latest);
  }

  drop(group: Group): void {
    this.#groups.delete(this.keyOf(group));
    this.shelf.remove(group);
  }

  keyOf({ by, time }: Group): string {
    return groupKey(by, time);
  }

  write({ by, time, id, kept, latest }: Group, writer: WireWriter): void {
    writeValue(writer.text(by).double(time).int(id), [kept, latest]);
  }

  read(reader: WireReader): Group {
    const head = { by: reader.text(), time: reader.double(), id: reader.int() };
    const [kept, latest] = readValue(reader) as readonly [List, Latest];
    return this.#keep({ ...head, kept, latest });
  }

  #keep({ by, time, id, kept, latest }: Pick<Group, 'by' | 'time' | 'id' | 'kept' | 'latest'>): Group {
    const group = { by, time, id, kept, latest, bytes: weightOf(by, kept), heapAt: -1, flags: 0 };
    this.#groups.set(this.keyOf(group), group);
    this.shelf.add(group);
    return group;
  }

  #update(group: Group, kept: List, latest: Latest): void {
    const bytes = weightOf(group.by, kept);
    this.shelf.change(group, bytes - group.bytes);
    group.bytes = bytes;
    group.kept = kept;
    if (isEarlier(group.latest[0], latest[0])) group.latest = latest;
  }

  #send(group: Group, time: number, [[, topic, partition, offset], timestamp]: Latest): void {
    const { fields, windowMs, by } = this.#plan;
    const value = new Map<string, Value>(fields.map(({ name, call }, at) => [name, call.result(group.kept[at]!)]));
    if (windowMs !== undefined) {
      value.set('windowStart', timeText(group.time - windowMs)).set('windowEnd', timeText(group.time));
    }
    const key = by === undefined ? null : Buffer.from(group.by);
    const record = RawRecord.of(
      { topic, partition, offset, timestamp },
      { key, value: Buffer.from(toJson(value)), headers: [] },
    );
    const packing = { source: record, record, path: '', form: 'typed', value } as const;
    this.#desk.send(writeParcel(this.#desk.begin(Kind.passed, time), packing).finish());
  }
}

function groupKey(by: string, end: number): string {
  return end === Infinity ? `/${by}` : `${end}/${by}`;
}

function weightOf(by: string, kept: List): number {
  return OVERHEAD_BYTES + 4 * by.length + weigh(kept);
}

function timeText(epochMs: number): string {
  return textOf(new Timestamp(BigInt(epochMs) * 1_000_000n));
}
