/** What an administrator can do to a route's topics while it runs. */

import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import type { NewRecord, TopicOptions } from '../bed/client.ts';
import { json, notesOf, TestRoute, useKafka, values, type WorkerProcess } from './harness.ts';
import { range } from './traffic.ts';

const kafka = useKafka();
const sources = [{ name: 'in', topics: ['@-in'], format: 'bytes' }];
const noise = (size: number) => randomBytes(size);

/** A running route with a sink for each of these topics, each of which has had one record. */
async function running(topics: Record<string, TopicOptions>) {
  const sinks = Object.keys(topics).map((name) => ({ name, kafka: { topic: `@-${name}` } }));
  const route = new TestRoute({ sources, sinks });
  await kafka().createTopic(route.input);
  await Promise.all(Object.entries(topics).map(([name, options]) => kafka().createTopic(route.topic(name), options)));
  const worker = route.start();
  await feed(route, worker, [{ key: 'first', value: 'first' }]);
  return { route, worker };
}

/** Writes records, and waits until every sink has dealt with them. */
async function feed(route: TestRoute, worker: WorkerProcess, records: NewRecord[]) {
  await kafka().produce(route.input, records);
  const end = await kafka().countOffsets([route.input]);
  await expect.poll(() => kafka().groupOffsets(route.group), { timeout: 60_000 }).toMatchObject([{ offset: end }]);
  await worker.until('no sink to be held', ({ sinks }) => sinks.every(({ state }) => state === 'Flowing'));
}

const sorted = (keys: (string | null)[]) => keys.map(String).toSorted();
const expectKeys = (topic: string, wanted: (string | null)[]) =>
  expect
    .poll(async () => sorted((await kafka().read(topic)).map(({ key }) => key)), { message: topic })
    .toEqual(sorted(wanted));

const expectLetters = (route: TestRoute, wanted: string[]) =>
  expect
    .poll(async () =>
      (await kafka().read(route.deadLetters))
        .map((letter) => `${notesOf(letter).stage} ${letter.key} ${notesOf(letter).reason}`)
        .toSorted(),
    )
    .toEqual(wanted.toSorted());

test('settings that are tightened make dead letters of the records that break them, and of no others', async () => {
  const changes = {
    small: { 'max.message.bytes': '4000' },
    compact: { 'cleanup.policy': 'compact' },
    past: { 'message.timestamp.before.max.ms': '3600000' },
    future: { 'message.timestamp.after.max.ms': '60000' },
    stamped: { 'message.timestamp.type': 'LogAppendTime', 'message.timestamp.before.max.ms': '1' },
  };
  const { route, worker } = await running(Object.fromEntries(Object.keys(changes).map((name) => [name, {}])));
  for (const [name, config] of Object.entries(changes)) await kafka().alterTopic(route.topic(name), config);
  const records = [
    ...range(0, 20).map((at) => ({ key: `k${at}`, value: noise(900) })),
    { key: 'large', value: noise(5000) },
    { key: null, value: 'x' },
    { key: 'old', value: 'x', timestamp: 1000 },
    { key: 'early', value: 'x', timestamp: Date.now() + 1_800_000 },
  ];
  await feed(route, worker, records);

  const refused = { small: 'large', compact: null, past: 'old', future: 'early', stamped: undefined };
  const keys = ['first', ...records.map(({ key }) => key)];
  for (const [name, key] of Object.entries(refused))
    await expectKeys(
      route.topic(name),
      keys.filter((each) => each !== key),
    );
  await expectLetters(route, [
    'sink/small large TooLarge',
    'sink/compact null Rejected',
    'sink/past old Rejected',
    'sink/future early Rejected',
  ]);
});

test('no record becomes a dead letter by a setting that has been loosened, or for a partition that was added', async () => {
  const route = new TestRoute({ sinks: [{ name: 'out', kafka: { topic: '@-out', partition: 'value.p' } }] });
  const out = route.topic('out');
  await kafka().createTopic(route.input);
  await kafka().createTopic(out, { config: { 'max.message.bytes': '1000', 'cleanup.policy': 'compact' } });
  const worker = route.start();
  await feed(route, worker, [{ key: 'first', value: '{"p":0}' }]);
  await kafka().alterTopic(out, { 'max.message.bytes': '100000' });
  await feed(route, worker, [{ key: 'large', value: JSON.stringify({ p: 0, noise: noise(5000).toString('hex') }) }]);
  await kafka().alterTopic(out, { 'cleanup.policy': 'delete' });
  await feed(route, worker, json({ p: 0 }));
  await kafka().addPartitions(out, 2);
  await feed(route, worker, [
    { key: 'second', value: '{"p":1}' },
    { key: 'third', value: '{"p":2}' },
  ]);
  await expectKeys(out, ['first', 'large', null, 'second']);
  await expectLetters(route, ['sink/out third InvalidDestination']);
});

test("a topic's own compression decides which records fit it", async () => {
  const config = { 'max.message.bytes': '4000' };
  const { route, worker } = await running({ plain: { config }, snappy: { config } });
  await kafka().alterTopic(route.topic('plain'), { 'compression.type': 'uncompressed' });
  await kafka().alterTopic(route.topic('snappy'), { 'compression.type': 'snappy' });
  // Around the limit, random bytes fit as they are and no longer once the broker has packed them.
  const edge = range(3880, 3940).map((size) => ({ key: `e${size}`, value: noise(size) }));
  await feed(route, worker, [{ key: 'packed', value: 'z'.repeat(20_000) }, ...edge]);

  const outcomes = async (name: string) => {
    const letters = (await kafka().read(route.deadLetters)).filter(
      (letter) => notesOf(letter).stage === `sink/${name}`,
    );
    return [...letters, ...(await kafka().read(route.topic(name)))].map(({ key }) => key!).toSorted();
  };
  const all = ['first', 'packed', ...edge.map(({ key }) => key)].toSorted();
  for (const name of ['plain', 'snappy']) await expect.poll(() => outcomes(name)).toEqual(all);
  expect((await kafka().read(route.topic('plain'))).map(({ key }) => key)).not.toContain('packed');
  await expectKeys(route.topic('snappy'), ['first', 'packed']);
});

test('destinations that are deleted, made anew, emptied or given odd settings get all later records', async () => {
  const { route, worker } = await running({ gone: {}, same: {}, fewer: { partitions: 4 }, emptied: {}, strict: {} });
  for (const name of ['gone', 'same', 'fewer']) await kafka().deleteTopic(route.topic(name));
  for (const name of ['same', 'fewer']) await kafka().createTopic(route.topic(name));
  await kafka().deleteRecords(route.topic('emptied'), 0, 1);
  await kafka().alterTopic(route.topic('strict'), { 'min.insync.replicas': '2' });
  const keys = range(0, 20).map((at) => `k${at}`);
  await feed(
    route,
    worker,
    keys.map((key) => ({ key, value: key })),
  );
  for (const name of ['gone', 'same', 'fewer', 'emptied']) await expectKeys(route.topic(name), keys);
  await expectKeys(route.topic('strict'), ['first', ...keys]);
  expect(await kafka().read(route.deadLetters)).toEqual([]);
});

test('a dead-letter topic that is deleted is made again, and one that is compacted holds a letter without a key', async () => {
  const route = new TestRoute({ sinks: [{ name: 'out', kafka: { topic: '@-out' } }] });
  await kafka().createTopic(route.input);
  const worker = route.start();
  await feed(route, worker, [{ value: '{1' }]);
  await kafka().deleteTopic(route.deadLetters);
  await feed(route, worker, [{ value: '{2' }]);
  await kafka().alterTopic(route.deadLetters, { 'cleanup.policy': 'compact' });
  await kafka().produce(route.input, [{ value: '{3' }]);
  await worker.until('the hold', ({ message }) => message?.includes('key'));
  await kafka().alterTopic(route.deadLetters, { 'cleanup.policy': 'delete' });
  await expect.poll(async () => values(await kafka().read(route.deadLetters))).toEqual(['{2', '{3']);
});

test('a source that is made anew with fewer partitions is read whole', async () => {
  const route = new TestRoute({ sinks: [{ name: 'out', kafka: { topic: '@-out' } }] });
  await kafka().createTopic(route.input, { partitions: 3 });
  await kafka().produce(
    route.input,
    range(0, 3).map((partition) => ({ key: `old${partition}`, value: '1', partition })),
  );
  const worker = route.start();
  await worker.until('the old records', ({ records }) => records === 3);
  await kafka().deleteTopic(route.input);
  await kafka().createTopic(route.input);
  await kafka().produce(
    route.input,
    [
      { key: 'a', value: '1' },
      { key: 'b', value: '1' },
    ],
    { config: { 'client.id': route.name } },
  );
  await expectKeys(route.topic('out'), ['old0', 'old1', 'old2', 'a', 'b']);
});

test('without its checkpoint topic, a route that began at the end still reads a new partition whole', async () => {
  const route = new TestRoute({
    sources: [{ name: 'in', topics: ['@-in'], startFrom: 'latest' }],
    sinks: [{ name: 'out', kafka: { topic: '@-out' } }],
  });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, [{ key: 'before', value: '1' }]);
  const worker = route.start();
  await worker.running();
  await kafka().deleteTopic(`${route.group}.checkpoints`);
  await feed(route, worker, [{ key: 'during', value: '1' }]);
  await kafka().addPartitions(route.input, 2);
  await kafka().produce(route.input, [{ key: 'added', value: '1', partition: 1 }]);
  await expectKeys(route.topic('out'), ['during', 'added']);
  expect(await worker.stop()).toBe(0);

  await kafka().deleteTopic(`${route.group}.checkpoints`);
  await kafka().addPartitions(route.input, 3);
  await kafka().produce(route.input, [{ key: 'later', value: '1', partition: 2 }]);
  await route.drain();
  await expectKeys(route.topic('out'), ['during', 'added', 'later']);
});
