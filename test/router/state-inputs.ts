import fc from 'fast-check';
import { RawRecord } from '../../src/formats/record.ts';
import { planOf, sink } from './harness.ts';
import type { Case } from './state-cases.ts';

// Times are a few milliseconds apart, so that ties and exact boundaries are common.
const scenes = fc.record({
  partitions: fc.integer({ min: 1, max: 4 }),
  shards: fc.integer({ min: 1, max: 4 }),
  span: fc.integer({ min: 1, max: 12 }),
  lateness: fc.integer({ min: 0, max: 6 }),
  // One start is before 1970, where a remainder is negative.
  start: fc.constantFrom(1_600_000_000_000, -20),
});

const mostly = fc.nat(9).map((n) => n < 9);

const events = fc.record({
  by: fc.constantFrom('a', 'b', 'c'),
  left: fc.boolean(),
  right: fc.boolean(),
  keep: mostly,
  x: fc.option(fc.integer({ min: -40, max: 40 }).map((quarters) => quarters / 4)),
  partition: fc.nat(11),
  gap: fc.nat(3),
  behind: fc.nat(30),
});

export type Scene = (typeof scenes extends fc.Arbitrary<infer T> ? T : never) & { late: boolean };
type Event = typeof events extends fc.Arbitrary<infer T> ? T : never;

/** Which partition to read next, and how many of its records. */
const order = fc.array(fc.tuple(fc.nat(11), fc.integer({ min: 1, max: 5 })), { maxLength: 40, size: 'max' });

/** Only with `late` may a record be further out of order than `lateness`. */
export const inputs = ({ late }: { late: boolean }) =>
  fc.record({
    scene: scenes.map((scene): Scene => ({ ...scene, late })),
    events: fc.array(events, { maxLength: 50, size: 'max' }),
    orders: fc.tuple(order, order),
  });

export interface Read {
  partition: number;
  offset: number;
  value: { id: number; at: number; keep: boolean };
}

/** Spreads the events over partitions, and reads those by `turns`, and then each to its end. */
export function readsOf(scene: Scene, list: Event[], turns: [number, number][]): Read[] {
  const logs = Array.from({ length: scene.partitions }, (): Read[] => []);
  let now = scene.start;
  for (const [id, { partition: choice, gap, behind, ...fields }] of list.entries()) {
    now += gap;
    const at = now - (scene.late && behind % 3 === 0 ? behind : behind % (scene.lateness + 1));
    const partition = choice % scene.partitions;
    logs[partition]!.push({ partition, offset: logs[partition]!.length, value: { id, at, ...fields } });
  }
  return [...turns.flatMap(([choice, count]) => logs[choice % scene.partitions]!.splice(0, count)), ...logs.flat()];
}

export const recordFor = ({ partition, offset, value }: Read) =>
  RawRecord.of(
    { topic: 'in', partition, offset, timestamp: 1_700_000_000_000 },
    { key: Buffer.from(`k${value.id}`), value: Buffer.from(JSON.stringify(value)), headers: [] },
  );

export const planFor = ({ rules, streams }: Case, { span, lateness }: Scene) =>
  planOf({
    sources: [{ name: 'in', topics: ['in'], eventTime: 'value.at', lateness: `${lateness}ms` }],
    rules: rules(span),
    sinks: [sink(streams)],
  });
