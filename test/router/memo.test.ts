import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Entrance } from '../../src/router/entrance.ts';
import { Memo } from '../../src/router/memo.ts';
import { planOf, recordOf, routerOf, sink } from './harness.ts';

const CONDITIONS = [
  "value.a == 'x'",
  'value.a > 0',
  'has(value.a)',
  'has(value.b.c)',
  'value.b.c == null',
  'value.?b.c.orValue(1) == 1',
  'type(value.a) == list',
  "string(1.0 / value.a) == '-Infinity'",
  'tombstone',
  "stream == 'in'",
  "key == 'k'",
];
const field = fc.constantFrom(
  '"x"',
  '"1"',
  '1',
  '0',
  '-0.0',
  '0.5',
  'null',
  'true',
  '[]',
  '[1]',
  '{}',
  '{"c":1}',
  '{"c":null}',
);
const json = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.record({ a: field, b: field }, { requiredKeys: [] }).map(
      (fields) =>
        `{${Object.entries(fields)
          .map(([name, text]) => `"${name}":${text}`)
          .join()}}`,
    ),
  },
  fc.constantFrom('[]', '1', 'null', '{oops', null),
);
const step = fc.record({
  json,
  key: fc.constantFrom('k', null),
  sinks: fc.constantFrom(-1, 1, 2),
  count: fc.boolean(),
});

function countRepeats() {
  const repeat = vi.spyOn(Entrance.prototype, 'repeat');
  onTestFinished(() => repeat.mockRestore());
  return () => repeat.mock.calls.length;
}

test('a router that remembers does just what a new one would', () => {
  const repeats = countRepeats();
  const when = fc.constantFrom(...CONDITIONS);
  const shape = fc.record({
    whens: fc.tuple(when, when, when),
    hasRest: fc.boolean(),
    distinct: fc.boolean(),
    topic: fc.constantFrom('{stream}', 'to-{value.a}', 'all'),
  });
  const property = fc.property(
    shape,
    fc.array(step, { minLength: 20, maxLength: 20 }),
    ({ whens, hasRest, distinct, topic }, steps) => {
      const spec = {
        rules: [
          {
            name: 'choice',
            split: [
              { name: 'one', when: whens[0] },
              { name: 'two', when: hasRest ? undefined : whens[1] },
            ],
          },
          { name: 'side', from: ['in', 'one'], when: whens[2] },
        ],
        sinks: [sink(['one', 'two', 'side'], topic, { distinct }), sink(['choice'], 'copies', { name: 'other' })],
      };
      const plan = planOf(spec);
      const kept = routerOf(spec, plan);
      const totals: Record<string, number> = {};
      for (const { json: text, key, ...options } of [...steps, ...steps.toReversed()]) {
        const fresh = routerOf(spec, plan);
        const record = recordOf(text, key);
        expect(kept.route(record, options)).toEqual(fresh.route(record, options));
        for (const [name, count] of Object.entries(fresh.counts())) totals[name] = (totals[name] ?? 0) + count!;
      }
      expect(kept.counts()).toEqual(totals);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150 });
  expect(repeats()).toBeGreaterThan(200);
});

test.each([
  'offset > 1',
  'partition == 1',
  "topic == 'in'",
  "'a' in headers",
  "timestamp > timestamp('2026-01-01T00:00:00Z')",
  "[1].exists(x, now() > timestamp('2026-01-01T00:00:00Z'))",
  'size(value) > 1',
])('nothing is remembered of a route that asks %s', (when) => {
  expect(Memo.of(planOf({ rules: [{ name: 'rule', when }], sinks: [sink(['rule'])] }), 0)).toBeUndefined();
});

test('a field that never repeats makes the memo rest, and one that does keeps it at work when it fills', () => {
  const repeats = countRepeats();
  const spec = { sinks: [sink(['in'], 'to-{value.a}')] };
  const unique = routerOf(spec);
  for (let a = 0; a < 10_000; a++) unique.route({ a });
  for (let times = 0; times < 3; times++) expect(unique.route({ a: 1 }).deliveries[0]!.destination).toBe('to-1');
  expect(repeats()).toBe(0);

  const drifting = routerOf(spec);
  for (let at = 0; at < 60_000; at++) drifting.route({ a: Math.floor(at / 6) });
  expect(repeats()).toBeGreaterThan(49_990);
});
