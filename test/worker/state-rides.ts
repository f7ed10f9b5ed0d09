import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import type { KafkaClient, NewRecord } from '../bed/client.ts';
import { eventAt, HOUR, MINUTE, pairByRide, SECOND, sinkOf, timedSource } from './state-harness.ts';
import { range, seeded } from './traffic.ts';

export const PARTITIONS = 4;
const SLOW_PARTITION = 3;
/** Minutes by which the slow partition is written after the others: far more than lateness, within and the window. */
const SLOW_BY = 40;
const RIDES_A_MINUTE = 10;
const WITHIN = 10;

/** Every kind of state, in a route whose results do not depend on the order in which partitions are read. */
export const ridesRoute = {
  sources: [timedSource('in', { lateness: '3m' })],
  rules: [
    { name: 'once', when: 'has(value.ride)', dedupe: { by: 'value.kind + value.ride', within: '1m' } },
    { name: 'rides', from: ['once'], pair: pairByRide(`${WITHIN}m`, { expired: 'alone' }) },
    {
      name: 'windows',
      from: ['rides'],
      aggregate: {
        by: 'value.left.zone',
        window: '5m',
        fields: {
          rides: 'count()',
          km: 'sum(value.right.km)',
          longest: 'max(value.right.at - value.left.at)',
          latest: 'last(value.left.ride)',
        },
      },
    },
    {
      name: 'totals',
      when: 'has(value.zone)',
      aggregate: { by: 'value.zone', fields: { starts: 'count()', zones: 'sum(value.zone)' } },
    },
  ],
  sinks: ['once', 'rides', 'alone', 'windows', 'totals'].map((stream) => sinkOf(stream)),
};

/** Made-up rides, a minute at a time. The two events of a ride are on different partitions, and some come twice. */
class Rides {
  /** What the rules should make of them. */
  readonly counts = { once: 0, rides: 0, alone: 0 };
  readonly #random = seeded(6);
  readonly #due = new Map<number, NewRecord[]>();
  #minute = 0;

  next(): NewRecord[] {
    for (const slot of range(0, RIDES_A_MINUTE)) this.#ride(slot);
    const records = this.#due.get(this.#minute) ?? [];
    this.#due.delete(this.#minute++);
    return records;
  }

  /** What is still to be written, and then a record for each partition that closes every window and timeout. */
  rest(): NewRecord[] {
    const records = [...this.#due].toSorted(([a], [b]) => a - b).flatMap(([, due]) => due);
    const end = this.#minute * MINUTE + 24 * HOUR;
    return [...records, ...range(0, PARTITIONS).map((partition) => eventAt(end, {}, partition))];
  }

  #ride(slot: number) {
    const ride = `${this.#minute}-${slot}`;
    const partition = this.#below(PARTITIONS);
    this.#send(this.#minute, slot, partition, { ride, kind: 'START', zone: this.#below(7) });
    const minutes = this.#below(WITHIN + 2);
    const ends = this.#below(10) > 0;
    if (ends) {
      const other = (partition + 1 + this.#below(PARTITIONS - 1)) % PARTITIONS;
      const end = { ride, kind: 'END', km: this.#below(1000) / 10 };
      this.#send(this.#minute + minutes, (1 + minutes) * SECOND + slot, other, end);
    }
    if (ends && minutes < WITHIN) this.counts.rides++;
    else this.counts.alone += ends ? 2 : 1;
  }

  #send(minute: number, ms: number, partition: number, fields: object) {
    const write = (when: number, to: number) => {
      const due = to === SLOW_PARTITION ? when + SLOW_BY : when;
      this.#due.set(due, [...(this.#due.get(due) ?? []), eventAt(minute * MINUTE + ms, fields, to)]);
    };
    this.counts.once++;
    write(minute, partition);
    if (this.#below(5) === 0) write(minute + this.#below(3), this.#below(PARTITIONS));
  }

  #below(limit: number) {
    return Math.floor(this.#random() * limit);
  }
}

/** Writes rides until stopped. `stop` gives the number of results that they should have. */
export function startRides(kafka: KafkaClient, topic: string) {
  const rides = new Rides();
  const state = { stopped: false };
  const done = (async () => {
    while (!state.stopped) await Promise.all([kafka.produce(topic, rides.next()), sleep(50)]);
    await kafka.produce(topic, rides.rest());
    return rides.counts;
  })();
  const stop = () => ((state.stopped = true), done);
  onTestFinished(() => stop().then(() => {}));
  return { stop };
}
