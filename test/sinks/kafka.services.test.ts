import { randomBytes } from 'node:crypto';
import { expect, inject, test } from 'vitest';
import { Cluster } from '../../src/kafka/cluster.ts';
import { COMPRESSIONS } from '../../src/kafka/compression.ts';
import { type Chunk, fetchFrom } from '../../src/kafka/fetch.ts';
import type { ReadRecord } from '../bed/client.ts';
import { json, notesOf, TestRoute, useKafka, values } from '../worker/harness.ts';
import { range } from '../worker/traffic.ts';

const kafka = useKafka();
const bytesSource = [{ name: 'in', topics: ['@-in'], format: 'bytes' }];

async function readAll(topic: string, count: number) {
  await expect.poll(async () => (await kafka().read(topic)).length, { timeout: 20_000, message: topic }).toBe(count);
  return kafka().read(topic);
}

async function reasons(route: TestRoute, count: number) {
  const letters = (await readAll(route.deadLetters, count)).map(notesOf);
  return letters
    .toSorted((a, b) => Number(a.offset) - Number(b.offset))
    .map(({ offset, reason }) => `${offset} ${reason}`);
}

test("every compression is read from Java's producer and written for Java's consumer", async () => {
  const sinks = COMPRESSIONS.map((name) => ({ name, kafka: { topic: `@-${name}`, compression: name } }));
  const route = new TestRoute({ sinks });
  await kafka().createTopic(route.input);
  const sent: string[] = [];
  for (const compression of COMPRESSIONS) {
    const records = json(...range(0, 2000).map((id) => ({ compression, id, padding: 'x'.repeat(600) })));
    await kafka().produce(route.input, records, { compression, config: { 'batch.size': '900000' } });
    sent.push(...records.map(({ value }) => value));
  }
  await route.drain();

  const cluster = new Cluster([inject('kafka')]);
  for (const compression of COMPRESSIONS) {
    const topic = route.topic(compression);
    expect(values(await readAll(topic, sent.length))).toEqual(sent);
    const place = { topic, partition: 0, topicId: (await cluster.describe([topic]))[0]!.id };
    const item = { place, position: { offset: 0, leaderEpoch: -1 } };
    const { results } = await fetchFrom(cluster, 1, [item], { channel: 'test', maxBytes: 1, maxWaitMs: 0 });
    expect((results[0] as Chunk).batches[0]!.compression).toBe(compression);
  }
  cluster.close();
});

test('records arrive as they left, on the partitions that Java would choose', async () => {
  const route = new TestRoute({ sources: bytesSource, sinks: [{ name: 'out', kafka: { topic: '@-out' } }] });
  for (const topic of [route.input, route.topic('out')]) await kafka().createTopic(topic, { partitions: 5 });
  await kafka().alterTopic(route.input, { 'retention.ms': '-1' });
  await kafka().alterTopic(route.topic('out'), { 'retention.ms': '-1' });
  await kafka().produce(route.input, [
    ...range(0, 200).map((id) => ({ key: `key-${id}`, value: String(id) })),
    { key: 'tombstone', value: null, timestamp: 0 },
    { key: '', value: '', timestamp: 9 },
    {
      key: 'null',
      value: 'null',
      headers: [
        ['a', '1'],
        ['constructor', null],
        ['a', '2'],
      ],
      timestamp: 10,
    },
  ]);
  await route.drain();
  const content = (records: ReadRecord[]) => records.map((record) => ({ ...record, offset: 0 }));
  expect(content(await readAll(route.topic('out'), 203))).toEqual(content(await kafka().read(route.input)));
});

test('records without a key keep none, and spread over the partitions', async () => {
  const route = new TestRoute({ sinks: [{ name: 'out', kafka: { topic: '@-out', create: { partitions: 4 } } }] });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json(...range(0, 2000).map(() => 'x'.repeat(100))));
  await route.drain();
  const records = await readAll(route.topic('out'), 2000);
  expect(new Set(records.map(({ key }) => key))).toEqual(new Set([null]));
  expect(new Set(records.map(({ partition }) => partition)).size).toBe(4);
});

test('a record that cannot be routed is a dead letter, and its neighbours arrive', async () => {
  const sink = { name: 'out', allow: ['@-.*'], kafka: { topic: '{value.to}', partition: 'value.?p.orValue(0)' } };
  const route = new TestRoute({ sinks: [sink] });
  const [good, compacted] = [route.topic('a.b'), route.topic('compacted')];
  await kafka().createTopic(route.input, { config: { 'message.timestamp.after.max.ms': '99999999999' } });
  await kafka().createTopic(good, { config: { 'message.timestamp.after.max.ms': '3600000' } });
  await kafka().createTopic(compacted, { config: { 'cleanup.policy': 'compact' } });
  await kafka().produce(route.input, [
    ...json({ to: good }),
    { key: 'k', value: '{oops', headers: [['trace', '1']], timestamp: 1_700_000_000_000 },
    ...json(
      {},
      { to: route.topic('no spaces') },
      { to: route.input },
      { to: 'not-allowed' },
      { to: route.topic('a_b') },
    ),
    ...json({ to: good, p: 1 }, { to: good, p: -1 }, { to: compacted }),
    { ...json({ to: good })[0]!, timestamp: Date.now() + 86_400_000 },
    ...json({ to: good, last: true }),
  ]);
  await route.drain();

  expect((await readAll(good, 2)).at(-1)!.value).toContain('last');
  expect(await reasons(route, 10)).toEqual([
    '1 Malformed',
    '2 ExpressionFailed',
    ...range(3, 9).map((offset) => `${offset} InvalidDestination`),
    '9 Rejected',
    '10 Rejected',
  ]);
  const [first] = await kafka().read(route.deadLetters);
  expect(first).toMatchObject({ key: 'k', value: '{oops' });
  expect(first!.headers[0]).toEqual(['trace', '1']);
  expect(notesOf(first!)).toEqual({
    reason: 'Malformed',
    message: expect.any(String),
    stage: 'source/in',
    topic: route.input,
    partition: '0',
    offset: '1',
    timestamp: '1700000000000',
    path: 'in',
    version: '1',
  });
  expect((await kafka().describeTopic(route.deadLetters)).config['retention.ms']).toBe(String(30 * 86_400_000));
});

test("batches keep to the topic's size limit, and a record over it is a dead letter, cut if need be", async () => {
  const route = new TestRoute({ sources: bytesSource, sinks: [{ name: 'out', kafka: { topic: '@-out' } }] });
  await kafka().createTopic(route.input);
  await kafka().createTopic(route.topic('out'), { config: { 'max.message.bytes': '4000' } });
  await kafka().createTopic(route.deadLetters, { config: { 'max.message.bytes': '8000' } });
  const noise = (size: number) => ({ value: randomBytes(size) });
  const fitting = [...range(0, 100).map(() => noise(900)), { value: 'z'.repeat(50_000) }];
  await kafka().produce(route.input, [noise(5000), noise(100_000), ...fitting]);
  await route.drain();

  await readAll(route.topic('out'), fitting.length);
  const [whole, cut] = (await readAll(route.deadLetters, 2)).map(notesOf);
  expect(whole).toMatchObject({ reason: 'TooLarge', offset: '0' });
  expect(whole).not.toHaveProperty('truncated');
  expect(cut).toMatchObject({ reason: 'TooLarge', offset: '1', truncated: '100005' });
});

test('topics are created as asked, up to a limit that outlasts a restart', async () => {
  const create = { limit: 3, partitions: 2, config: { 'retention.ms': '123456789' } };
  const route = new TestRoute({ sinks: [{ name: 'out', maxOpen: 1, kafka: { topic: '@-{value}', create } }] });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json(1, 2, 1));
  await route.drain();
  await kafka().produce(route.input, json(3, 4, 1, 5, 6, 7, 8));
  await route.drain();

  await readAll(route.topic('1'), 3);
  await readAll(route.topic('3'), 1);
  expect(await reasons(route, 5)).toEqual([4, 6, 7, 8, 9].map((offset) => `${offset} UnknownDestination`));
  expect(await kafka().listTopics()).not.toContain(route.topic('4'));
  const { partitions, config } = await kafka().describeTopic(route.topic('2'));
  expect([partitions.length, config['retention.ms']]).toEqual([2, '123456789']);
});

test('a missing fixed topic holds its sink alone, which catches up when the topic is made', async () => {
  const route = new TestRoute({
    sinks: [
      { name: 'held', kafka: { topic: '@-late', create: { enabled: false } } },
      { name: 'free', kafka: { topic: '@-free' } },
    ],
  });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, [...json(1, 2), { value: '{' }]);
  const worker = route.start();
  const { sinks } = await worker.until('the hold', (now) => now.sinks[1]!.delivered === 2);
  expect(sinks[0]).toMatchObject({ state: 'Held', lag: 3, message: expect.stringContaining('does not exist') });
  expect((await worker.get('/readyz')).status).toBe(200);
  expect(await kafka().groupOffsets(route.group)).toMatchObject([{ offset: 0 }]);

  await kafka().createTopic(route.topic('late'));
  await kafka().produce(route.input, json(3));
  await worker.until(
    'the catching up',
    (now) => now.sinks[0]!.state === 'Flowing' && now.records === 4 && now.lag === 0,
  );
  for (const topic of ['late', 'free']) expect(values(await readAll(route.topic(topic), 3))).toEqual(['1', '2', '3']);
  await readAll(route.deadLetters, 1);

  const metrics = await (await worker.get('/metrics')).text();
  for (const line of [
    'streamroute_records_total 4',
    'streamroute_stream_records_total{stream="in"} 4',
    'streamroute_delivered_total{sink="held"} 3',
    'streamroute_dead_letters_total{stage="source/in",reason="Malformed"} 1',
    'streamroute_sink_lag{sink="held"} 0',
    'streamroute_sink_held{sink="held"} 0',
  ]) {
    expect(metrics.split('\n')).toContain(line);
  }
});

test('the log sink prints one safe line for each record, once across clean restarts', async () => {
  const route = new TestRoute({ sources: bytesSource, sinks: [{ name: 'show', log: {} }] });
  await kafka().createTopic(route.input);
  const text = 'two\nlines \u001b[31m \u009b';
  await kafka().produce(route.input, [{ key: 'k', value: text }, { value: Buffer.from([255]) }]);
  const { stdout } = await route.drain();
  expect(stdout).toMatch(/^([ -~]+\n){2}$/);
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { sink: 'show', topic: route.input, partition: 0, offset: 0, key: 'k', value: text, headers: [] },
    { offset: 1, key: null, valueBase64: '/w==' },
  ]);
  expect((await route.drain()).stdout).toBe('');
});

test('a large record that fails in many copies is kept whole only so many times', async () => {
  const rules = [{ name: 'each', forEach: 'value.items', map: { value: 'item' } }];
  const route = new TestRoute({
    rules,
    sinks: [{ name: 'out', from: ['each'], kafka: { topic: 'bad name {value}' } }],
  });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json({ items: range(0, 500), padding: 'x'.repeat(900_000) }));
  await route.drain();
  const letters = await readAll(route.deadLetters, 500);
  expect(letters.filter((letter) => !notesOf(letter).truncated)).toHaveLength(19);
  expect(new Set(letters.map((letter) => notesOf(letter).path)).size).toBe(500);
});
