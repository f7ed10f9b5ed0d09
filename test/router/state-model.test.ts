import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { recordText } from '../../src/formats/record-text.ts';
import type { RawRecord } from '../../src/formats/record.ts';
import { LocalRun } from '../../src/router/index.ts';
import { type Case, CASES } from './state-cases.ts';
import { inputs, planFor, type Read, readsOf, recordFor, type Scene } from './state-inputs.ts';
import { type Fields, ModelClock } from './state-model.ts';

const options = { seed: 6, numRuns: 200 };

/** Results in their order for each stream and `by`, with the number of records that were read before each came. */
class Results {
  readonly lists: Record<string, { step: number; key: string | null; value: Fields }[]> = {};
  step = 0;

  add(stream: string, key: string | null, value: Fields) {
    (this.lists[`${stream} ${value.by ?? key}`] ??= []).push({ step: this.step, key, value });
  }

  /** What must not depend on the order of reading. */
  timeless() {
    const entries = Object.entries(this.lists);
    return Object.fromEntries(entries.map(([name, list]) => [name, list.map(({ value }) => value)]));
  }
}

function run(rules: Case, scene: Scene, reads: Read[]) {
  const results = new Results();
  const add = (stream: string, record: RawRecord) => {
    const { key, value } = recordText(record);
    const parsed = JSON.parse(value!, (name, field) => (name.startsWith('window') ? Date.parse(field) : field));
    results.add(stream, key!, parsed);
  };
  const local = new LocalRun(
    planFor(rules, scene),
    {
      deliver: (_, stream, { record }) => add(stream, record),
      deadLetter: ({ reason, source }) => add(reason, source),
    },
    {
      source: 0,
      partitions: Array.from({ length: scene.partitions }, (_, partition) => ({ topic: 'in', partition })),
      shards: scene.shards,
    },
  );
  for (const read of reads) {
    local.route(recordFor(read));
    results.step++;
  }
  local.end();
  return results;
}

function runModel({ model }: Case, { span, partitions, lateness }: Scene, reads: Read[]) {
  const results = new Results();
  const clock = { now: -Infinity };
  const source = new ModelClock(partitions, lateness);
  const rules = model(span, (stream) => (item) => results.add(stream, item.key, item.value), clock);
  // What the clock's move brings out of one rule reaches the next before the move does.
  const advance = (now: number) => {
    for (const rule of rules) rule.advance(now);
    clock.now = now;
  };
  for (const { partition, offset, value } of reads) {
    const item = { at: value.at, place: partition * 1000 + offset, key: `k${value.id}`, value };
    if (value.keep) rules[0]!.take(item, clock.now);
    source.see(partition, value.at);
    advance(source.now);
    results.step++;
  }
  advance(Infinity);
  return results;
}

test.each(Object.entries(CASES))(
  '%s: any input, partitioning and read order gives what the model gives',
  (_, rules) => {
    const seen = new Set<string>();
    fc.assert(
      fc.property(inputs({ late: true }), ({ scene, events, orders: [order] }) => {
        const reads = readsOf(scene, events, order);
        const { lists } = run(rules, scene, reads);
        expect(lists).toEqual(runModel(rules, scene, reads).lists);
        for (const name of Object.keys(lists)) seen.add(name.split(' ')[0]!);
      }),
      options,
    );
    expect([...seen]).toEqual(expect.arrayContaining(rules.streams));
  },
);

describe('for input within lateness, the order of reading does not change', () => {
  test.each(['windowed aggregate', 'windows of windows'] as const)('%s', (name) => {
    fc.assert(
      fc.property(inputs({ late: false }), ({ scene, events, orders }) => {
        const [one, other] = orders.map((order) => run(CASES[name], scene, readsOf(scene, events, order)).timeless());
        expect(one).toEqual(other);
        expect(Object.keys(one!).filter((list) => list.startsWith('Late'))).toEqual([]);
      }),
      options,
    );
  });

  test('pairs and timeouts, where each by has one record of each side', () => {
    fc.assert(
      fc.property(inputs({ late: false }), ({ scene, events, orders }) => {
        const halves = events.map((event, at) => ({
          ...event,
          by: `r${at >> 1}`,
          left: at % 2 === 0,
          right: at % 2 === 1,
        }));
        const [one, other] = orders.map((order) => run(CASES.pair, scene, readsOf(scene, halves, order)).timeless());
        expect(one).toEqual(other);
      }),
      options,
    );
  });
});
