import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Cluster } from '../../src/kafka/cluster.ts';
import { identityOf } from '../../src/worker/identity.ts';
import { Ledger } from '../../src/worker/ledger.ts';
import { eraEntry, eraFor, holdsStateOf, readEras, topicsOf } from '../../src/worker/state/eras.ts';
import { planOf, sink } from '../router/harness.ts';

const fixture: Record<string, object> = JSON.parse(
  readFileSync(new URL('fixtures/eras-1.json', import.meta.url), 'utf8'),
);

/** The ledger only parses here, and connects to nothing. */
function erasIn(entries: Record<string, object>) {
  const texts = new Map(Object.entries(entries).map(([key, value]) => [key, JSON.stringify(value)]));
  return readEras(new Ledger(new Cluster([]), 'g.checkpoints'), texts);
}

test('format 1 of an era opens whole, and is written the same', () => {
  const eras = erasIn(fixture);
  expect(eras.map(({ rule, number }) => `${rule} ${number}`)).toEqual(['totals 1', 'gone 2', 'totals 10']);
  expect(Object.fromEntries(eras.map(eraEntry))).toEqual(fixture);
  expect(eras.slice(1).flatMap((era) => topicsOf('g', era))).toEqual(
    ['input', 'state', 'results'].map((part) => `g.totals.5e6f7a8b.${part}`),
  );
});

test('the rule that began a stored era still belongs to it', () => {
  const aggregate = { by: 'value.shop', window: '60m', fields: { sum: 'sum(value.price)', n: 'count()' } };
  const plan = planOf({ rules: [{ name: 'totals', aggregate }], sinks: [sink(['totals'])] });
  const last = erasIn(fixture).at(-1);
  expect(eraFor(plan.route.spec, plan.stateful[0]!, last, identityOf(plan, 8))).toBe(last);
});

test('an era of a later format is never guessed at', () => {
  expect(() => erasIn({ 'rule/totals/1': { v: 2 } })).toThrow('from a later StreamRoute');
});

test("a rule's state topics are known by their names alone", () => {
  expect(holdsStateOf('a.g', 'totals', 'a.g.totals.0123abcd.state')).toBe(true);
  const others = [
    'a.g.totals.0123abcd.input',
    'a.g.totals.0123abc.state',
    'a.g.totals.more.0123abcd.state',
    'a.g.sums.0123abcd.state',
    'b.g.totals.0123abcd.state',
  ];
  expect(others.filter((topic) => holdsStateOf('a.g', 'totals', topic))).toEqual([]);
});
