import fc from 'fast-check';
import { expect, it } from 'vitest';
import { routerOf } from './harness.ts';

// A plain model: lists and filters over fully parsed values, with nothing reused from record to record.

type Data = { a?: number; b?: number; list?: number[] };
type Copy = { value: Data; stream: string; path: string };
type Part<Result> = { spec: unknown; run: (copy: Copy, item: number) => Result };

function need<T>(field: T | undefined): T {
  if (field === undefined) throw new Error('ExpressionFailed');
  return field;
}

const optional = <T>(parts: T[]) => fc.option(fc.constantFrom(...parts), { nil: undefined, freq: 2 });
const conditions: Part<boolean>[] = [
  { spec: 'value.a > 1', run: ({ value }) => need(value.a) > 1 },
  { spec: 'value.b % 2 == 0', run: ({ value }) => need(value.b) % 2 === 0 },
  { spec: 'has(value.list)', run: ({ value }) => value.list !== undefined },
  { spec: "stream != 'r0'", run: ({ stream }) => stream !== 'r0' },
];
const maps: Part<Data>[] = [
  { spec: { set: { a: 'value.b + 1' } }, run: ({ value }) => ({ ...value, a: need(value.b) + 1 }) },
  { spec: { remove: ['b'] }, run: ({ value }) => ({ ...value, b: undefined }) },
  { spec: { value: "{'a': value.b, 'b': 2}" }, run: ({ value }) => ({ a: need(value.b), b: 2 }) },
  { spec: { key: 'value.a' }, run: ({ value }) => (need(value.a), value) },
];
const itemMap: Part<Data> = {
  spec: { value: "{'a': item, 'b': item > 1 ? value.b : 0}" },
  run: ({ value }, item) => ({ a: item, b: item > 1 ? need(value.b) : 0 }),
};
const templates: Part<string>[] = [
  { spec: 'to-{stream}', run: ({ stream }) => `to-${stream}` },
  { spec: 'to-{value.a}', run: ({ value }) => `to-${need(value.a)}` },
];

const reader = { picks: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }), distinct: fc.boolean() };
const branch = fc.record({ when: fc.constantFrom(...conditions), map: optional(maps) });
const shape = fc.record({
  rules: fc.array(
    fc.record({
      ...reader,
      when: optional(conditions),
      kind: fc.constantFrom('plain', 'split', 'splitWithRest', 'forEach', 'forEachItem'),
      branches: fc.array(branch, { minLength: 1, maxLength: 3 }),
      map: optional(maps),
    }),
    { maxLength: 5 },
  ),
  sinks: fc.array(fc.record({ ...reader, topic: fc.constantFrom(...templates) }), { minLength: 1, maxLength: 3 }),
  reversed: fc.boolean(),
});
const small = fc.option(fc.nat(3), { nil: undefined });
const input = fc.record({
  value: fc.record({ a: small, b: small, list: fc.option(fc.array(fc.nat(3), { maxLength: 3 }), { nil: undefined }) }),
  source: fc.nat(1),
  sinks: fc.constantFrom(-1, -1, 0, 1, 6),
});

function build({ rules, sinks, reversed }: typeof shape extends fc.Arbitrary<infer T> ? T : never) {
  const streams = ['s0', 's1'];
  const pick = (picks: number[]) => [...new Set(picks.map((at) => streams[at % streams.length]!))];
  const named = rules.map(({ picks, kind, branches, map, ...rule }, at) => {
    const from = pick(picks);
    const split = kind.startsWith('split')
      ? branches.map((each, index) => ({
          name: `r${at}b${index}`,
          map: each.map,
          when: kind === 'splitWithRest' && index === branches.length - 1 ? undefined : each.when,
        }))
      : undefined;
    streams.push(`r${at}`, ...(split ?? []).map(({ name }) => name));
    const forEach = kind.startsWith('forEach') ? 'value.list' : undefined;
    return { ...rule, name: `r${at}`, from, split, forEach, map: kind === 'forEachItem' ? itemMap : map };
  });
  const outputs = sinks.map(({ picks, ...sink }, at) => ({ ...sink, name: `k${at}`, from: pick(picks) }));
  const plain = <T extends { when?: Part<boolean>; map?: Part<Data> }>(part: T) => ({
    ...part,
    when: part.when?.spec,
    map: part.map?.spec,
  });
  const spec = {
    sources: ['s0', 's1'].map((name) => ({ name, topics: [name] })),
    rules: (reversed ? named.toReversed() : named).map((rule) => ({ ...plain(rule), split: rule.split?.map(plain) })),
    sinks: outputs.map(({ topic, ...sink }) => ({ ...sink, kafka: { topic: topic.spec } })),
  };
  return { spec, rules: named, sinks: outputs };
}

function model({ rules, sinks }: ReturnType<typeof build>, source: string, value: Data, mask: number) {
  const held: Copy[] = [{ value, stream: source, path: source }];
  const letters: string[] = [];
  const deliveries: unknown[] = [];
  const attempt = (stage: string, path: string, work: () => unknown) => {
    try {
      work();
    } catch (error) {
      letters.push(`${stage} ${(error as Error).message} ${path}`);
    }
  };
  const read = ({ from, distinct }: { from: string[]; distinct: boolean }) => {
    const lists = from.map((name) => held.filter(({ stream }) => stream === name)).filter((list) => list.length > 0);
    return lists.slice(0, distinct ? 1 : undefined).flat();
  };
  const mapped = (map: Part<Data> | undefined, copy: Copy, item = 0) => ({
    ...copy,
    value: map?.run(copy, item) ?? copy.value,
  });
  const emit = (stream: string, copy: Copy, index = '') =>
    held.push({ ...copy, stream, path: `${copy.path}/${stream}${index}` });
  const take = ({ name, when, split, forEach, map }: (typeof rules)[number], copy: Copy) => {
    if (when && !when.run(copy, 0)) return;
    if (forEach) {
      need(copy.value.list).forEach((item, at) =>
        attempt(`rule/${name}`, `${copy.path}/${name}[${at}]`, () => emit(name, mapped(map, copy, item), `[${at}]`)),
      );
      return;
    }
    const taken = split?.find((each) => each.when?.run(copy, 0) ?? true);
    if (split && !taken) throw new Error('NoMatch');
    const result = mapped(map, mapped(taken?.map, copy));
    emit(name, result);
    if (taken) emit(taken.name, result);
  };

  for (const rule of rules)
    for (const copy of read(rule)) attempt(`rule/${rule.name}`, copy.path, () => take(rule, copy));
  sinks.forEach((sink, at) => {
    for (const copy of mask & (1 << at) ? read(sink) : []) {
      attempt(`sink/${sink.name}`, copy.path, () =>
        deliveries.push([at, sink.topic.run(copy, 0), copy.path, copy.value]),
      );
    }
  });
  return { held, letters, deliveries };
}

it('routes as a plain model does, whatever the graph', () => {
  let delivered = 0;
  fc.assert(
    fc.property(shape, fc.array(input, { minLength: 4, maxLength: 8 }), (chosen, inputs) => {
      const built = build(chosen);
      const { route, counts } = routerOf(built.spec);
      const expectedCounts = counts();
      for (const { value, source, sinks } of inputs) {
        const expected = model(built, `s${source}`, { ...value }, sinks);
        const { deliveries, letters } = route(value, { source, sinks });
        expect(deliveries.map((got) => [got.sink, got.destination, got.path, JSON.parse(got.value!)])).toEqual(
          expected.deliveries,
        );
        expect(letters.map(({ stage, reason, path }) => `${stage} ${reason} ${path}`).toSorted()).toEqual(
          expected.letters.toSorted(),
        );
        for (const { stream } of expected.held) expectedCounts[stream]!++;
        delivered += deliveries.length;
      }
      expect(counts()).toEqual(expectedCounts);
    }),
    { seed: 20_261, numRuns: 600 },
  );
  expect(delivered).toBeGreaterThan(1000);
});
