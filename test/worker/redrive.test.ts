import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { recordText } from '../../src/formats/record-text.ts';
import { RawRecord } from '../../src/formats/record.ts';
import { type DeadLetter, Router, type RouterOutput } from '../../src/router/index.ts';
import { deadLetterRecord, readLetter, type StoredLetter } from '../../src/worker/dead-letter.ts';
import { readRedriveMark, redriveRecord } from '../../src/worker/redrive-record.ts';
import { Redriver } from '../../src/worker/redrive.ts';
import { planOf, recordOf, sink } from '../router/harness.ts';

/** Collects deliveries as "sink destination path", and letters as they would be read back from their topic. */
function collect(act: (output: RouterOutput) => void) {
  const deliveries: string[] = [];
  const records: RawRecord[] = [];
  act({
    deliver: (index, destination, { path }) => void deliveries.push(`${index} ${destination} ${path}`),
    deadLetter: (letter) => void records.push(deadLetterRecord(letter, 1)),
  });
  return { deliveries, records, letters: records.map((record) => readLetter(record) as StoredLetter) };
}

const route = (spec: object, value: object) =>
  collect((output) => new Router(planOf(spec), output).route(0, recordOf(JSON.stringify(value)), -1, true));

function redrive(spec: object, records: RawRecord[], sinks = -1, firstPass = true) {
  return collect((output) => {
    const redriver = new Redriver(planOf(spec), output);
    for (const record of records) redriver.route(redriveRecord(record, 'id', 2), sinks, firstPass);
  });
}

describe('stored formats', () => {
  const fixture = (name: string) => {
    const stored = JSON.parse(readFileSync(new URL(`fixtures/${name}.json`, import.meta.url), 'utf8'));
    return { stored, record: recordOf(stored.value, stored.key, stored.headers) };
  };

  it('version 1 of a dead letter opens whole, and is what is written', () => {
    const { stored, record } = fixture('dead-letter-1');
    const letter = readLetter(record) as StoredLetter;
    expect(letter).toMatchObject({
      reason: 'ExpressionFailed',
      stage: 'rule/lines',
      message: 'no field sku',
      path: 'orders/lines[2]',
      taken: ['lines', 'large'],
      source: { topic: 'orders-eu', partition: 4, offset: 1234, timestamp: 1_690_000_000_000 },
    });
    expect(recordText(letter.source)).toEqual({ ...stored, headers: stored.headers.slice(0, 3) });
    expect(recordText(deadLetterRecord(letter, 0))).toEqual(stored);
  });

  it('version 1 of a redrive record opens whole, and is what is written', () => {
    const { stored, record } = fixture('redrive-1');
    const letter = fixture('dead-letter-1').record;
    expect(readRedriveMark(record)).toEqual({ topicId: 'q1Zc3vJ0TQyLw8mXo2bHkA', partition: 3, offset: 7 });
    expect(recordText((readLetter(record) as DeadLetter).source)).toEqual(
      recordText((readLetter(letter) as DeadLetter).source),
    );
    expect(recordText(redriveRecord(letter, 'q1Zc3vJ0TQyLw8mXo2bHkA', 0))).toEqual(stored);
  });

  it("keeps the headers of an original that is another route's dead letter", () => {
    const source = deadLetterRecord(readLetter(fixture('dead-letter-1').record) as DeadLetter, 0, 4000);
    const letter = readLetter(
      deadLetterRecord({ reason: 'NoMatch', stage: 'rule/r', message: '', path: 'in', source }, 0),
    );
    expect(letter).toMatchObject({ reason: 'NoMatch', truncated: undefined });
    expect(recordText((letter as DeadLetter).source)).toEqual(recordText(source));
  });
});

it('a faulty route and then a redrive through the mended one deliver what the mended one would have', () => {
  const step = fc.record({
    kind: fc.constantFrom('when', 'split', 'forEach', 'map'),
    from: fc.uniqueArray(fc.nat(20), { minLength: 1, maxLength: 2 }),
    faulty: fc.boolean(),
  });
  let redriven = 0;
  const property = fc.property(
    fc.array(step, { minLength: 1, maxLength: 5 }),
    fc.array(step, { minLength: 1, maxLength: 3 }),
    (rules, sinks) => {
      const specOf = (mended: boolean) => {
        const streams = ['in'];
        const inputs = (from: number[]) => [...new Set(from.map((at) => streams[at % streams.length]!))];
        const field = (faulty: boolean) => (faulty && !mended ? 'value.absent' : 'value.n');
        return {
          rules: rules.map(({ kind, from, faulty }, at) => {
            const n = field(faulty);
            const parts = {
              when: { when: `${n} == ${at % 2}` },
              split: { split: [{ name: `a${at}`, when: `${n} == 0` }, { name: `b${at}` }] },
              forEach: { forEach: '[0, 1, 2]', map: { set: { n: `item == 1 ? ${n} : item % 2` } } },
              map: { map: { set: { n: `1 - ${n}` } } },
            };
            const rule = { name: `r${at}`, from: inputs(from), ...parts[kind] };
            streams.push(rule.name, ...(kind === 'split' ? [`a${at}`, `b${at}`] : []));
            return rule;
          }),
          sinks: sinks.map(({ from, faulty }, at) =>
            sink(inputs(from), `t{value.n == 0 ? ${field(faulty)} : 1}`, { name: `s${at}` }),
          ),
        };
      };
      const first = route(specOf(false), { n: 0 });
      const stillFaulty = redrive(specOf(false), first.records);
      expect(stillFaulty.deliveries).toEqual([]);
      expect(stillFaulty.records.map(recordText)).toEqual(first.records.map(recordText));

      const second = redrive(specOf(true), first.records);
      redriven += second.deliveries.length;
      expect(second.letters).toEqual([]);
      expect([...first.deliveries, ...second.deliveries].sort()).toEqual(
        route(specOf(true), { n: 0 }).deliveries.sort(),
      );
    },
  );
  fc.assert(property, { seed: 4, numRuns: 100 });
  expect(redriven).toBeGreaterThan(100);
});

describe('distinct', () => {
  const spec = (a: string, b: string, reader = 'sink') => ({
    rules: [
      { name: 'a', when: a },
      { name: 'b', when: b },
      { name: 'either', from: ['a', 'b'], distinct: true },
    ],
    sinks: [reader === 'sink' ? sink(['a', 'b'], 'out', { distinct: true }) : sink(['either'], 'out')],
  });

  it.each([
    ['value.absent', 'true', 'sink'],
    ['true', 'value.absent', 'sink'],
    ['value.absent', 'value.absent', 'sink'],
    ['value.absent', 'false', 'sink'],
    ['value.absent', 'true', 'rule'],
    ['value.absent', 'value.absent', 'rule'],
  ])('delivers once in all, after conditions %s and %s, in a %s', (a, b, reader) => {
    const first = route(spec(a, b, reader), {});
    const second = redrive(spec('true', 'true', reader), first.records);
    expect([...first.deliveries, ...second.deliveries]).toHaveLength(1);
    expect(second.letters).toEqual([]);
  });

  it("follows a sink's letter though an earlier stream now holds the record", () => {
    const faulty = { ...spec('false', 'true'), sinks: [sink(['a', 'b'], '{value.absent}', { distinct: true })] };
    expect(redrive(spec('true', 'true'), route(faulty, {}).records).deliveries).toEqual(['0 out in/b']);
  });
});

describe('a record that cannot be followed', () => {
  const spec = (when: string, topic = 'out') => ({ rules: [{ name: 'a', when }], sinks: [sink(['a'], topic)] });
  const { records } = route(spec('true', '{value.absent}'), {});

  it.each([
    [spec('false'), 'NoMatch', 'the rules no longer send it that way'],
    [spec('value.absent'), 'ExpressionFailed', 'it now fails at rule/a'],
    [{ sinks: [sink(['in'])] }, 'NoMatch', 'no longer has the path in/a to sink/out'],
    [{ sinks: [{ name: 'other', log: {} }] }, 'NoMatch', 'no longer has the stage sink/out'],
  ])('is a dead letter that can be redriven later (%#)', (edited, reason, cause) => {
    const result = redrive(edited, records);
    expect(result).toMatchObject({
      deliveries: [],
      letters: [{ reason, stage: 'sink/out', path: 'in/a', message: expect.stringContaining(cause) }],
    });
    expect(redrive(spec('true'), result.records).deliveries).toEqual(['0 out in/a']);
  });

  it("waits for its own sink's pass", () => {
    expect(redrive(spec('true'), records, 0)).toMatchObject({ deliveries: [], letters: [] });
    expect(redrive(spec('false'), records, 0)).toMatchObject({ deliveries: [], letters: [] });
    expect(redrive(spec('false'), records, 1, false).letters).toHaveLength(1);
  });

  it('is a dead letter if it is foreign or cut, and is never delivered', () => {
    const foreign = collect((output) => new Redriver(planOf({}), output).route(recordOf('{}'), -1, true));
    expect(foreign).toMatchObject({ deliveries: [], letters: [{ reason: 'Malformed', stage: 'redrive' }] });
    const cut = redrive(spec('true'), [deadLetterRecord(readLetter(records[0]!) as DeadLetter, 0, 100)]);
    expect(cut).toMatchObject({ deliveries: [], letters: [{ message: expect.stringContaining('was cut') }] });
    expect(redrive(spec('true'), cut.records).deliveries).toEqual([]);
  });

  it('is a dead letter if its element has gone', () => {
    const each = (forEach: string, value: string) => ({
      rules: [{ name: 'e', forEach, map: { value } }],
      sinks: [sink(['e'])],
    });
    const first = route(each('[1, 0]', '1 % item'), {});
    expect(redrive(each('[1]', 'item'), first.records).letters).toMatchObject([{ path: 'in/e[1]', reason: 'NoMatch' }]);
  });
});

describe('a letter for many copies', () => {
  const value = { list: Array.from({ length: 100 }, (_, at) => at), padding: 'x'.repeat(2 ** 20) };
  const spec = (map?: object) => ({ rules: [{ name: 'e', forEach: 'value.list', map }], sinks: [sink(['e'])] });

  it.each([[undefined], [{ set: { n: '1 % item' } }]])('brings each once, if the stage passed on none (%j)', (map) => {
    const { records } = route(spec(map), value);
    expect(redrive(spec({ value: 'item' }), records).deliveries).toEqual(
      route(spec({ value: 'item' }), value).deliveries,
    );
  });

  it('is not followed if it does not say which', () => {
    const { records } = route(spec({ value: '1 % (item % 2)' }), value);
    expect(redrive(spec({ value: 'item' }), records.slice(-1))).toMatchObject({
      deliveries: [],
      letters: [{ message: expect.stringContaining('does not say which') }],
    });
  });
});
