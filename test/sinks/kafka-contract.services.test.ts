import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { connectClient, type KafkaClient } from '../bed/client.ts';
import { type Kafka, startKafka } from '../bed/kafka.ts';
import { ApiKey, startProxy } from '../bed/proxy.ts';
import { json, TestRoute, useKafka } from '../worker/harness.ts';
import { faultsIn, NO_FAULTS, range, readIds, startTraffic } from '../worker/traffic.ts';
import { describeSinkContract, type SinkUnderTest } from './contract.ts';

const kafka = useKafka();
let other: Kafka;
let otherClient: KafkaClient;

beforeAll(async () => {
  other = await startKafka();
  otherClient = await connectClient(other.bootstrap);
});
afterAll(async () => {
  await otherClient?.close();
  await other?.stop();
});

async function topicsOn(client: KafkaClient, broker: string, route: TestRoute): Promise<SinkUnderTest> {
  const prefix = route.topic('to-');
  const proxy = await startProxy(broker);
  onTestFinished(() => proxy.stop());
  const isHome = broker === inject('kafka');
  return {
    block: { kafka: { topic: '@-to-{value.to}', ...(!isHome && { cluster: { brokers: [proxy.address] } }) } },
    flags: isHome ? ['--brokers', proxy.address] : [],
    read: (to) => readIds(client, prefix + to),
    list: async () =>
      (await client.listTopics()).filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length)),
    async breakOne(to) {
      // The broker gets its writes under another name, so the topic looks well and takes nothing.
      proxy.onRequest = ({ apiKey, frame }) => {
        const at = apiKey === ApiKey.Produce ? frame.indexOf(prefix + to) : -1;
        if (at >= 0) frame.write('_', at);
      };
      return async () => (proxy.onRequest = () => {});
    },
    hostileNames: ['../escape', 'a b', 'a,b', 'UPPER.dots'],
  };
}

describeSinkContract('kafka', kafka, async (route) => ({
  ...(await topicsOn(kafka(), inject('kafka'), route)),
  keepsAllOpen: true,
}));

describeSinkContract('kafka in another cluster', kafka, async (route) => {
  const sink = await topicsOn(otherClient, other.bootstrap, route);
  // At least once: a batch that failed for one topic is written again to the others.
  return { ...sink, read: async (to) => [...new Set(await sink.read(to))] };
});

test('a mirror may have the name of its source, unless the other cluster is the home cluster', async () => {
  const mirror = (name: string, broker: string) => ({ name, kafka: { topic: '@-in', cluster: { brokers: [broker] } } });
  const route = new TestRoute({ sinks: [mirror('away', other.bootstrap), mirror('home', inject('kafka'))] });
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, json({ id: 1 }));
  const { sinks } = await route
    .start()
    .until('both', (now) => now.sinks[0]!.delivered && now.sinks[1]!.state === 'Held');
  expect(sinks[1]!.message).toContain("the sink's cluster is the home cluster");
  expect([await readIds(otherClient, route.input), await readIds(kafka(), route.input)]).toEqual([[1], [1]]);
});

test('while the other cluster is down its sink holds, the home sink flows, and nothing is lost', async () => {
  const away = { name: 'away', kafka: { topic: '@-away', cluster: { brokers: [other.bootstrap] } } };
  const route = new TestRoute({ sinks: [away, { name: 'home', kafka: { topic: '@-home' } }] });
  await kafka().createTopic(route.input);
  const traffic = startTraffic(kafka(), route.input);
  const worker = route.start();
  await worker.until('a delivery', ({ sinks }) => sinks[0]!.delivered);
  await other.stopBroker(1);
  const held = await worker.until('the hold', ({ sinks }) => sinks[0]!.state === 'Held');
  await worker.until('the home sink to go on', ({ sinks }) => sinks[1]!.delivered > held.sinks[1]!.delivered);
  await other.startBroker(1);
  const count = await traffic.stop();
  await worker.until(
    'the catching up',
    ({ sinks, lag, records }) => records === count && lag === 0 && sinks[0]!.state === 'Flowing',
  );
  expect(faultsIn([...new Set(await readIds(otherClient, route.topic('away')))], range(0, count))).toEqual(NO_FAULTS);
  await expect
    .poll(async () => faultsIn(await readIds(kafka(), route.topic('home')), range(0, count)))
    .toEqual(NO_FAULTS);
});
