import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { Cluster } from '../../src/kafka/cluster.ts';
import { waitFor } from '../bed/wait.ts';
import { json, TestRoute, useKafka, values } from './harness.ts';

const kafka = useKafka();
const sink = (name: string, fields: object = {}) => ({ name, kafka: { topic: `@-${name}` }, ...fields });
const sinks = [sink('a'), sink('b')];
const expectIn = (route: TestRoute, name: string, wanted: number[]) =>
  expect.poll(async () => values(await kafka().read(route.topic(name))).map(Number), { message: name }).toEqual(wanted);

async function routeWith(spec: object, ...numbers: number[]) {
  const route = new TestRoute(spec);
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json(...numbers));
  await route.drain();
  return route;
}

const forgetOffsets = (route: TestRoute) =>
  waitFor('the group to be deleted', () =>
    kafka()
      .deleteGroup(route.group)
      .then(() => true),
  );

test('a replay acts once, on the sinks that it names, and a revert replays nothing', async () => {
  const route = await routeWith({ sinks, replay: { id: 1, from: 'latest' } }, 1);
  const later = Date.now() + 5000;
  await kafka().produce(route.input, [{ value: '{' }, { value: '2', timestamp: later }]);
  await route.drain();
  for (const replay of [
    { id: 2, from: new Date(later).toISOString(), sinks: ['a'] },
    { id: 3, from: 'earliest' },
    { id: 3, from: 'earliest' },
    { id: 2, from: 'earliest' },
  ]) {
    route.edit({ sinks, replay });
    await route.drain();
  }
  await expectIn(route, 'a', [1, 2, 2, 1, 2]);
  await expectIn(route, 'b', [1, 2, 1, 2]);
  expect(await kafka().read(route.deadLetters)).toHaveLength(1);
});

test('a new sink joins the others, or is backfilled once', async () => {
  const route = await routeWith({ sinks }, 1, 2);
  route.edit({ sinks: [...sinks, sink('joins'), sink('filled', { startFrom: 'earliest' })] });
  for (const next of [3, 4]) {
    await kafka().produce(route.input, json(next));
    await route.drain();
  }
  await expectIn(route, 'a', [1, 2, 3, 4]);
  await expectIn(route, 'joins', [3, 4]);
  await expectIn(route, 'filled', [1, 2, 3, 4]);
});

test('a suspended sink keeps its place, cannot be removed by accident, and catches up', async () => {
  const route = await routeWith({ sinks }, 1);
  const suspended = [sinks[0], sink('b', { suspend: true })];
  route.edit({ sinks: suspended });
  await kafka().produce(route.input, json(2, 3));
  const worker = route.start();
  const status = await worker.until('the other sink', (now) => now.sinks[0]!.delivered === 2);
  expect(status.sinks[1]).toMatchObject({ state: 'Suspended', lag: 2 });
  await worker.stop();

  route.edit({ sinks: [sinks[0]] });
  const stalled = route.start();
  const { message } = await stalled.until('the stall', ({ phase }) => phase === 'Stalled');
  expect(message).toContain('the sink b was removed with records still held for it');
  await kafka().produce(route.input, json(4));
  await expectIn(route, 'a', [1, 2, 3, 4]);
  await stalled.stop();

  route.edit({ sinks });
  await route.drain();
  await expectIn(route, 'b', [1, 2, 3, 4]);
});

test('discard gives up what was held for a removed sink', async () => {
  const route = await routeWith({ sinks: [sinks[0], sink('b', { suspend: true })] }, 1, 2);
  expect(await kafka().groupOffsets(route.group)).toMatchObject([{ offset: 0 }]);
  route.edit({ sinks: [sinks[0]], discard: ['b'] });
  await route.drain();
  expect(await kafka().groupOffsets(route.group)).toMatchObject([{ offset: 2 }]);
});

test('onDataLoss: Skip goes on from the first record that is left, and says what it passed over', async () => {
  const route = await routeWith({ sources: [{ name: 'in', topics: ['@-in'], onDataLoss: 'Skip' }], sinks }, 1);
  await kafka().produce(route.input, json(2, 3, 4));
  await kafka().deleteRecords(route.input, 0, 3);
  const worker = route.start();
  const status = await worker.until('the rest', ({ records }) => records === 1);
  const message = `offsets 1 to 2 of ${route.input}/0 were removed unread, and skipped`;
  expect(status.sinks[0]).toMatchObject({ state: 'Flowing', message });
  expect(await (await worker.get('/metrics')).text()).toContain('streamroute_skipped_offsets_total 2\n');
  await expectIn(route, 'a', [1, 4]);
});

test('an offset that is set from outside moves every sink, under a new epoch', async () => {
  const route = await routeWith({ sinks: [sinks[0], sink('b', { suspend: true })] }, 1, 2, 3);
  const epoch = async () =>
    Number(/"-":\[\d+,-?\d+,(\d+)/.exec((await kafka().groupOffsets(route.group))[0]!.metadata)![1]);
  const before = await epoch();
  await kafka().setGroupOffsets(route.group, [{ topic: route.input, partition: 0, offset: 1 }]);
  route.edit({ sinks });
  await route.drain();
  await expectIn(route, 'a', [1, 2, 3, 2, 3]);
  await expectIn(route, 'b', [2, 3]);
  expect(await epoch()).toBeGreaterThan(before);
});

test("checkpoints outlive the group's offsets; after a crash, a replay must say where to start", async () => {
  const route = await routeWith({ sinks }, 1);
  await forgetOffsets(route);
  await kafka().produce(route.input, json(2));
  const doomed = route.start('--session-timeout', '2s');
  await doomed.until('the record', ({ records }) => records === 1);
  await expectIn(route, 'a', [1, 2]);

  await doomed.stop('SIGKILL');
  await forgetOffsets(route);
  route.edit({ sinks, replay: { id: 1, from: 'latest', sinks: ['a'] } });
  const stalled = route.start('--until-idle');
  expect(await stalled.exit).toBe(1);
  expect(stalled.stderr).toContain('say where to start with a spec.replay of all sinks, with an id above 0');

  route.edit({ sinks, replay: { id: 1, from: 'latest' } });
  await route.drain();
  await kafka().produce(route.input, json(3));
  await route.drain();
  await expectIn(route, 'b', [1, 2, 3]);
});

test('format 1 of a mark opens whole', async () => {
  const route = new TestRoute({ sinks: [sink('kept')] });
  const ledger = `${route.group}.checkpoints`;
  for (const topic of [route.input, ledger]) await kafka().createTopic(topic);
  const cluster = new Cluster([inject('kafka')]);
  const { id } = (await cluster.describe([route.input]))[0]!;
  cluster.close();
  const fixture = readFileSync(new URL('fixtures/marks-1.json', import.meta.url), 'utf8');
  const entries = Object.entries(JSON.parse(fixture.replace(/TOPIC(_ID)?/g, (_, isId) => (isId ? id : route.input))));
  await kafka().produce(
    ledger,
    entries.map(([key, value]) => ({ key, value: JSON.stringify(value) })),
  );
  await kafka().produce(route.input, json(0, 1, 2));
  await route.start().until('the stall', ({ message }) => message?.includes('the sink out was removed'));
  await expectIn(route, 'kept', [2]);
});

test('a files sink with files in progress cannot be removed by accident, and suspending it completes them', async () => {
  const archive = { name: 'archive', files: { claimName: 'data', path: 'all' } };
  const route = new TestRoute({ sinks: [sinks[0], archive] });
  const directory = join(route.folder, 'data/all');
  mkdirSync(directory, { recursive: true });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json(1, 2));
  const worker = route.start('--volumes', route.folder);
  await worker.until('the records', (now) => now.sinks[1]!.delivered === 2);
  await worker.stop();
  expect(readdirSync(directory)).toEqual([]);

  route.edit({ sinks: [sinks[0]] });
  const stalled = route.start('--until-idle');
  expect(await stalled.exit).toBe(1);
  expect(stalled.stderr).toMatch(/the sink archive was removed .* files not yet complete/);

  route.edit({ sinks: [sinks[0], { ...archive, suspend: true }] });
  await route.drain('--volumes', route.folder);
  expect(readdirSync(directory).map((name) => readFileSync(join(directory, name), 'utf8'))).toEqual(['1\n2\n']);
  route.edit({ sinks: [sinks[0]] });
  await route.drain();
});
