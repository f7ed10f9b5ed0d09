import { expect, test } from 'vitest';
import { streamroute } from '../cli/command.ts';
import { json, notesOf, TestRoute, useKafka } from './harness.ts';
import { pairByRide, readJson, sinkOf, topicOf, topicsOf } from './state-harness.ts';
import { range } from './traffic.ts';

const kafka = useKafka();
const totals = (more: object = {}, call = 'count()') => ({
  rules: [{ name: 'totals', aggregate: { by: 'value.shop', fields: { n: call } } }],
  sinks: [sinkOf('totals')],
  ...more,
});
const sales = (count: number, shop = 'a') => json(...range(0, count).map(() => ({ shop, price: 10 })));
const totalsIn = async (route: TestRoute, shop = 'a') =>
  (await kafka().read(route.topic('totals')))
    .filter(({ key }) => key === shop)
    .map(({ value }) => JSON.parse(value!).n);

async function routeWithTwoSales() {
  const route = new TestRoute(totals());
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, sales(2));
  await route.drain();
  return route;
}

async function stallOf(route: TestRoute) {
  const worker = route.start('--until-idle');
  expect(await worker.exit).toBe(1);
  return worker.stderr;
}

test('a changed or removed rule stalls until it is discarded, and then its state and its topics go', async () => {
  const route = await routeWithTwoSales();
  const old = await topicsOf(kafka(), route, 'totals');
  expect(old.map((topic) => topic.split('.').at(-1))).toEqual(['input', 'results', 'state']);
  await kafka().produce(route.input, sales(1));
  route.edit(totals({}, 'sum(value.price)'));
  expect(await stallOf(route)).toMatch(/rule totals .*discard/);
  // Putting the rule back loses nothing.
  route.edit(totals());
  await route.drain();

  route.edit(totals({ discard: ['totals'] }, 'sum(value.price)'));
  for (const _ of ['starts empty', 'is not discarded again']) {
    await kafka().produce(route.input, sales(1));
    await route.drain();
  }
  await expect.poll(() => totalsIn(route)).toEqual([1, 2, 3, 10, 20]);
  await expect.poll(async () => (await kafka().listTopics()).filter((topic) => old.includes(topic))).toEqual([]);

  const stateless = { sinks: [sinkOf('in', 'all')] };
  route.edit(stateless);
  expect(await stallOf(route)).toMatch(/rule totals .*discard/);
  route.edit({ ...stateless, discard: ['totals'] });
  await kafka().produce(route.input, json('after'));
  await route.drain();
  await expect.poll(() => readJson(kafka(), route.topic('all'))).toEqual(['after']);
  await expect.poll(() => topicsOf(kafka(), route, 'totals')).toEqual([]);
});

test('a replay starts the rule empty, once, although a worker of the old revision still runs', async () => {
  const route = new TestRoute(totals());
  await kafka().createTopic(route.input, { partitions: 4 });
  const shops = ['a', 'b', 'c', 'd', 'e', 'f'];
  const sell = () =>
    kafka().produce(
      route.input,
      shops.flatMap((shop) => sales(4, shop).map((sale, partition) => ({ ...sale, partition }))),
    );
  await sell();
  const old = route.start('--revision', '1');
  await old.until('the totals', ({ sinks }) => sinks[0]!.delivered === 4 * shops.length);

  route.edit(totals({ replay: { id: 1, from: 'earliest' } }));
  const replayer = route.start('--revision', '2');
  await replayer.until('a part of the replay', ({ sinks }) => sinks[0]!.delivered > 0);
  await sell();
  await old.stop();
  await replayer.stop();
  await route.drain('--revision', '2');
  // A revert replays nothing, and keeps the state.
  route.edit(totals());
  await sell();
  await route.drain('--revision', '3');
  for (const shop of shops) {
    await expect.poll(() => totalsIn(route, shop), { message: shop }).toEqual([...range(1, 5), ...range(1, 13)]);
  }
  await expect.poll(() => topicsOf(kafka(), route, 'totals')).toHaveLength(3);
});

test('an internal topic that is deleted or given more partitions stalls the route until a replay', async () => {
  const route = await routeWithTwoSales();
  const mishaps = [
    ['state', (topic: string) => kafka().deleteTopic(topic)],
    ['input', (topic: string) => kafka().addPartitions(topic, 2)],
  ] as const;
  for (const [at, [kind, mishap]] of mishaps.entries()) {
    const topic = await topicOf(kafka(), route, 'totals', kind);
    await mishap(topic);
    await kafka().produce(route.input, sales(1));
    expect(await stallOf(route)).toMatch(new RegExp(`${topic}.*replay`));
    route.edit(totals({ replay: { id: at + 1, from: 'earliest' } }));
    await route.drain();
  }
  await expect.poll(() => totalsIn(route)).toEqual([1, 2, 1, 2, 3, 1, 2, 3, 4]);
});

test('with the checkpoint topic deleted, a rule goes on if its state can be found, and otherwise stalls', async () => {
  const route = await routeWithTwoSales();
  const loseLedger = async () => {
    await kafka().deleteTopic(`${route.group}.checkpoints`);
    await kafka().produce(route.input, sales(1));
  };
  await loseLedger();
  await route.drain();
  const replay = { id: 1, from: 'earliest' };
  route.edit(totals({ replay }));
  await route.drain();
  await loseLedger();
  expect(await stallOf(route)).toMatch(/rule totals has state in .* rename it and list totals in spec.discard/);

  const rules = [{ ...totals().rules[0], name: 'again' }];
  route.edit({ rules, sinks: [sinkOf('again', 'totals')], replay, discard: ['totals'] });
  await route.drain();
  await expect.poll(() => totalsIn(route)).toEqual([1, 2, 3, 1, 2, 3, 1]);
});

test('letters from before and after a stateful rule are redriven along their own paths, with their types', async () => {
  const columns = [{ name: 'ride', type: 'int' }, { name: 'kind' }, { name: 'at', type: 'timestamp' }];
  const spec = (mended: boolean) => ({
    sources: [
      { name: 'in', topics: ['@-in'], format: 'csv', csv: { columns }, eventTime: 'value.at', idleAfter: 'Never' },
    ],
    rules: [
      { name: 'rides', pair: pairByRide('1h', mended ? { right: "value.kind in ['END', 'STOP']" } : {}) },
      {
        name: 'minutes',
        from: ['rides'],
        when: mended ? 'true' : '1 / (value.left.ride - 1) > 0',
        map: { value: '(value.right.at - value.left.at).getMinutes()' },
      },
    ],
    sinks: [sinkOf('rides'), sinkOf('minutes')],
  });
  const route = new TestRoute(spec(false));
  await kafka().createTopic(route.input);
  const lines = [
    '1,START,2020-01-01 00:00:00',
    '2,START,2020-01-01 00:01:00',
    '1,END,2020-01-01 00:07:00',
    '2,STOP,2020-01-01 00:10:00',
  ];
  await kafka().produce(
    route.input,
    lines.map((value) => ({ value })),
  );
  await route.drain();
  await expect.poll(() => kafka().read(route.deadLetters)).toHaveLength(2);
  const letters = await kafka().read(route.deadLetters);
  const letterAt = (stage: string) => letters.find((letter) => notesOf(letter).stage === stage)!;
  expect([notesOf(letterAt('rule/rides')).reason, letterAt('rule/rides').value]).toEqual(['NoMatch', lines[3]]);
  expect(notesOf(letterAt('rule/minutes'))).toMatchObject({
    reason: 'ExpressionFailed',
    topic: route.input,
    offset: '2',
  });
  expect(JSON.parse(letterAt('rule/minutes').value!)).toMatchObject({ left: { ride: 1 }, right: { kind: 'END' } });

  route.edit(spec(true));
  expect((await streamroute(['redrive', route.file])).stderr).toMatch(/^Fed 2 dead letters/);
  await route.drain();
  await expect
    .poll(async () => (await readJson(kafka(), route.topic('minutes'))).toSorted((a, b) => a - b))
    .toEqual([7, 9]);
  expect((await kafka().read(route.topic('rides'))).map(({ key }) => key)).toEqual(['1', '2']);
  expect(await kafka().read(route.deadLetters)).toHaveLength(2);
});

test('a rule that is added starts where the others are, unless a sink behind it has startFrom', async () => {
  const route = await routeWithTwoSales();
  const counting = (name: string) => ({ name, aggregate: { fields: { n: 'count()' } } });
  route.edit({
    rules: [...totals().rules, counting('joins'), counting('filled')],
    sinks: [sinkOf('totals'), sinkOf('joins'), sinkOf('filled', 'filled', { startFrom: 'earliest' })],
  });
  await kafka().produce(route.input, sales(1));
  await route.drain();
  const countsIn = async (sink: string) => (await readJson(kafka(), route.topic(sink))).map(({ n }) => n);
  await expect
    .poll(() => Promise.all(['totals', 'joins', 'filled'].map(countsIn)))
    .toEqual([[1, 2, 3], [1], [1, 2, 3]]);
});
