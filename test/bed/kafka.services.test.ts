import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { connectClient, type KafkaClient } from './client.ts';
import { ApiKey, startProxy, type Verdict } from './proxy.ts';
import { uniqueName } from './wait.ts';

// Other tests trust the client as their witness and the proxy as their source of faults.

let kafka: KafkaClient;
beforeAll(async () => void (kafka = await connectClient(inject('kafka'))));
afterAll(() => kafka.close());

const values = async (topic: string) => (await kafka.read(topic)).map((record) => record.value);

async function newTopic(partitions = 1) {
  const topic = uniqueName('bed');
  await kafka.createTopic(topic, { partitions });
  return topic;
}

test('the client keeps bytes, nulls and empty values apart', async () => {
  const topic = await newTopic(2);
  const headers: [string, Buffer | null][] = [
    ['a', null],
    ['a', Buffer.from('é')],
  ];
  const records = [
    { partition: 0, timestamp: 5, key: null, value: Buffer.from([0xff, 0]), headers },
    { partition: 1, timestamp: 6, key: Buffer.alloc(0), value: null, headers: [] },
  ];
  await kafka.produce(topic, records, { compression: 'zstd' });
  expect(await kafka.readBytes(topic)).toEqual(records.map((record) => ({ ...record, offset: 0 })));
  expect(await kafka.read(uniqueName('missing'))).toEqual([]);
});

test('the client reads only committed records, unless told otherwise', async () => {
  const topic = await newTopic();
  await kafka.produce(topic, [{ value: 'aborted' }], { transaction: topic });
  await kafka.abort(topic);
  await kafka.produce(topic, [{ value: 'kept' }], { transaction: topic });
  expect(await values(topic)).toEqual([]);
  await kafka.commit(topic);
  expect(await values(topic)).toEqual(['kept']);
  expect(await kafka.read(topic, { isolation: 'read_uncommitted' })).toHaveLength(2);
});

test('a change to a topic or a group shows as soon as the call returns', async () => {
  const topic = await newTopic();
  await kafka.produce(topic, [{ value: 'old' }, { value: 'new' }]);
  await kafka.deleteRecords(topic, 0, 1);
  await kafka.addPartitions(topic, 2);
  await kafka.alterTopic(topic, { 'max.message.bytes': 5000 });
  expect(await values(topic)).toEqual(['new']);
  expect(await kafka.describeTopic(topic)).toMatchObject({
    partitions: [{ partition: 0 }, { partition: 1 }],
    config: { 'max.message.bytes': '5000' },
  });

  const offsets = [{ topic, partition: 1, offset: 7, metadata: 'note' }];
  await kafka.setGroupOffsets(topic, offsets);
  expect(await kafka.groupOffsets(topic)).toEqual(offsets);
  expect(await kafka.describeGroup(topic)).toEqual({ state: 'Empty', members: [] });
  await kafka.deleteGroup(topic);
  expect(await kafka.describeGroup(topic)).toEqual({ state: 'Dead', members: [] });
  await kafka.deleteTopic(topic);
  expect(await kafka.listTopics()).not.toContain(topic);
});

test('the proxy decides whether the broker sees a request whose reply never comes', async () => {
  const proxy = await startProxy(inject('kafka'));
  const proxied = await connectClient(proxy.address);
  onTestFinished(() => proxied.close().then(() => proxy.stop()));
  // Without idempotence, a retry leaves a second copy exactly when the first attempt arrived.
  const config = { 'enable.idempotence': false, 'request.timeout.ms': 2000 };
  const copies = { cut: 1, silence: 1, 'drop-reply': 2, 'cut-reply': 2 };
  for (const [verdict, expected] of Object.entries(copies)) {
    const topic = await newTopic();
    let attempts = 0;
    proxy.onRequest = ({ apiKey }) => (apiKey === ApiKey.Produce && attempts++ === 0 ? (verdict as Verdict) : 'pass');
    await proxied.produce(topic, [{ value: 'x' }], { config });
    expect(attempts, verdict).toBeGreaterThan(1);
    expect(await values(topic), verdict).toHaveLength(expected + attempts - 2);
  }
});
