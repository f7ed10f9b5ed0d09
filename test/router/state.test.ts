import { describe, expect, test } from 'vitest';
import { recordText } from '../../src/formats/record-text.ts';
import { LocalRun } from '../../src/router/index.ts';
import { planOf, problemsOf, recordOf, sink } from './harness.ts';

const sources = [{ name: 'in', topics: ['in'], eventTime: 'value.at', lateness: '0s' }];
const pair = { by: 'value.by', left: 'value.side == 1', right: 'value.side == 2', within: '1s' };
const headers: [string, string | null][] = [
  ['trace', '1'],
  ['trace', null],
];

/** All that the rule `r` makes of these values, which are JSON texts or objects. */
function run(rule: object, values: (object | string)[], streams = ['r']) {
  const results: (ReturnType<typeof recordText> & { stream: string })[] = [];
  const letters: { reason: string; stage: string; message: string; value: unknown }[] = [];
  const local = new LocalRun(
    planOf({ sources, rules: [{ name: 'r', ...rule }], sinks: [sink(streams)] }),
    {
      deliver: (_, stream, { record }) => void results.push({ stream, ...recordText(record) }),
      deadLetter: ({ reason, stage, message, source }) =>
        void letters.push({ reason, stage, message, value: recordText(source).value }),
    },
    { source: 0, partitions: [{ topic: 'in', partition: 3 }], shards: 2 },
  );
  for (const value of values)
    local.route(recordOf(typeof value === 'string' ? value : JSON.stringify(value), 'k', headers));
  local.end();
  return { results, letters, values: results.map(({ value }) => value) };
}

const aggregate = (fields: object, more: object = {}) => ({ aggregate: { window: '1s', fields, ...more } });
const WINDOW = '"windowStart":"1970-01-01T00:00:00Z","windowEnd":"1970-01-01T00:00:01Z"';

describe('bad input is a dead letter, and the next record is unharmed', () => {
  const rule = aggregate({ sum: 'sum(value.x)', top: 'max(value.y)' }, { by: 'value.by' });
  const good = { at: 1, by: 'a', x: 1, y: 1 };

  test.each([
    ['a null by', { by: null }, 'ExpressionFailed'],
    ['a list for by', { by: [1] }, 'ExpressionFailed'],
    ['a by over 4 KiB', { by: 'x'.repeat(4097) }, 'TooLarge'],
    ['no event time', { at: undefined }, 'Malformed'],
    ['a null event time', { at: null }, 'Malformed'],
    ['an unreadable event time', { at: 'noon' }, 'Malformed'],
    ['a far-future event time', { at: Date.now() + 2 * 3_600_000 }, 'Malformed'],
    ['text to sum', { x: 'one' }, 'ExpressionFailed'],
    ['a max that cannot be compared', { y: 'one' }, 'ExpressionFailed'],
    ['an argument over 64 KiB', { y: 'x'.repeat(65_537) }, 'TooLarge'],
  ])('%s', (_, fields, reason) => {
    const bad = { ...good, ...fields };
    const { values, letters } = run(rule, [good, bad, good]);
    expect(letters).toMatchObject([{ reason, stage: 'rule/r', value: JSON.stringify(bad) }]);
    expect(values).toEqual([`{"sum":2,"top":1,${WINDOW}}`]);
  });

  test('but not in a record that when leaves out', () => {
    expect(run({ when: 'has(value.x)', ...rule }, [{}, good]).letters).toEqual([]);
  });
});

test('by is compared as text, which is also the key', () => {
  const { results } = run({ pair }, ['{"at":0,"by":7.0,"side":1}', { at: 0, by: '7', side: 2 }]);
  expect(results).toMatchObject([{ key: '7', headers: [] }]);
});

test('event time may be RFC 3339 text or epoch milliseconds', () => {
  const { values } = run(aggregate({ n: 'count()' }), [{ at: '1970-01-01T02:00:00.5+02:00' }, { at: 999 }]);
  expect(values).toEqual([`{"n":2,${WINDOW}}`]);
});

test('an expired record and one that dedupe passes stay byte for byte', () => {
  const value = '{ "at": 0, "by": "a", "side": 1, "n": 1.50 }';
  const mapped = { pair: { ...pair, expired: 'alone' }, map: { value: '1' } };
  expect(run(mapped, [value], ['r', 'alone']).results).toEqual([{ stream: 'alone', key: 'k', value, headers }]);
  expect(run({ dedupe: { by: 'value.by', within: '1s' } }, [value, value]).results).toEqual([
    { stream: 'r', key: 'k', value, headers },
  ]);
});

test('long numbers keep their digits', () => {
  const half = (side: number) => `{"at":0,"by":9007199254740993,"side":${side},"n":123456789012345678901234567890}`;
  expect(run({ pair }, [half(2), half(1)]).results).toMatchObject([
    { key: '9007199254740993', value: `{"left":${half(1)},"right":${half(2)}}` },
  ]);
  const { values } = run(aggregate({ sum: 'sum(value.x)' }), ['{"at":0,"x":9007199254740993}', { at: 0, x: 2 }]);
  expect(values).toEqual([`{"sum":9007199254740995,${WINDOW}}`]);
});

test('a sum is exact, so the order of arrival cannot change it', () => {
  const sumOf = (...xs: number[]) =>
    run(
      aggregate({ sum: 'sum(value.x)' }),
      xs.map((x) => ({ at: 0, x })),
    ).values;
  for (const found of [sumOf(1e100, 0.5, -1e100), sumOf(0.5, -1e100, 1e100), sumOf(1e100, -1e100, 0.5)]) {
    expect(found).toEqual([`{"sum":0.5,${WINDOW}}`]);
  }
});

test('a replay must name all the sinks behind a stateful rule, or none', () => {
  const problems = (named: string[]) =>
    problemsOf({
      rules: [{ name: 'r', pair }],
      sinks: [sink(['r'], 'a', { name: 'a' }), sink(['r'], 'b', { name: 'b' }), sink(['in'], 'c', { name: 'c' })],
      replay: { id: 1, from: 'earliest', sinks: named },
    });
  expect(problems(['a'])).toEqual([expect.stringContaining('spec.replay.sinks')]);
  expect([problems(['a', 'b']), problems(['c'])]).toEqual([[], []]);
});
