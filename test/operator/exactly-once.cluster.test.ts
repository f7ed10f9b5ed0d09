import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { connectClient, type KafkaClient, type ReadRecord } from '../bed/client.ts';
import { kubectl } from '../bed/cluster.ts';
import { uniqueName, waitFor } from '../bed/wait.ts';
import {
  apply,
  createNamespace,
  deleteNamespace,
  installOperator,
  podsOf,
  replaceField,
  routeManifest,
  scale,
  waitForStatus,
} from './cluster-helpers.ts';

const PARTITIONS = 6;
const KEYS = 61;
const BATCH = 100;
// Nothing reads MINOR, and no branch takes UNKNOWN. The edit sends HIGH, until then a dead letter, to major.
const PRIORITIES = ['CRITICAL', 'MAJOR', 'MINOR', 'CRITICAL', 'MAJOR', 'HIGH', 'UNKNOWN'];
const priorityOf = (id: number) => PRIORITIES[id % PRIORITIES.length]!;
const idOf = (record: ReadRecord) => JSON.parse(record.value!).id as number;

function prioritySplit(topic: string) {
  const split = ['critical', 'major', 'minor'].map((name) => ({
    name,
    when: `value.priority == '${name.toUpperCase()}'`,
  }));
  return {
    kafka: { brokers: [inject('cluster').kafka.forPods] },
    sources: [{ name: 'input', topics: [topic] }],
    rules: [{ name: 'priority', split }],
    sinks: [
      { name: 'urgent', from: ['critical', 'major'], kafka: { topic: `${topic}-{stream}`, create: { partitions: 3 } } },
    ],
    deadLetter: { topic: `${topic}-dead` },
  };
}

/** Numbered records, a few thousand a second, until stopped. */
function startTraffic(kafka: KafkaClient, topic: string) {
  const traffic = { sent: 0, flowing: true, stop: () => ((traffic.flowing = false), done) };
  const done = (async () => {
    while (traffic.flowing) {
      const ids = Array.from({ length: BATCH }, (_, at) => traffic.sent + at);
      const records = ids.map((id) => ({
        key: `k${id % KEYS}`,
        value: JSON.stringify({ id, priority: priorityOf(id) }),
      }));
      await kafka.produce(topic, records);
      traffic.sent += BATCH;
      await sleep(30);
    }
  })();
  return traffic;
}

function outOfOrder(records: ReadRecord[]): number[] {
  const last = new Map<string | null, number>();
  return records.flatMap((record) => {
    const before = last.get(record.key) ?? -1;
    last.set(record.key, idOf(record));
    return idOf(record) > before ? [] : [idOf(record)];
  });
}

test('each record arrives exactly once and in order, through scaling, a forced deletion and an edit', async () => {
  const route = { namespace: uniqueName('once'), name: 'priority-split' };
  const group = `streamroute.${route.namespace}.${route.name}`;
  const topic = uniqueName('events');
  const kafka = await connectClient(inject('cluster').kafka.forTests);
  onTestFinished(() => kafka.close());
  await installOperator();
  await createNamespace(route.namespace);
  onTestFinished(() => deleteNamespace(route.namespace));
  await kafka.createTopic(topic, { partitions: PARTITIONS });

  const traffic = startTraffic(kafka, topic);
  onTestFinished(traffic.stop);
  const committed = async () =>
    (await kafka.groupOffsets(group))
      .filter((each) => each.topic === topic)
      .reduce((sum, { offset }) => sum + offset, 0);
  /** Waits until so many workers share the partitions, and have routed records that were sent after that. */
  const settle = async (workers: number) => {
    await waitForStatus(route, 'Ready', (status) => status.readyReplicas === workers);
    await waitFor(`${workers} members with partitions`, async () => {
      const { state, members } = await kafka.describeGroup(group);
      return state === 'Stable' && members.length === workers && members.every((each) => each.assignments.length > 0);
    });
    const target = traffic.sent + 10 * BATCH;
    await waitFor('the workers to make progress', async () => (await committed()) >= target);
  };

  await apply(routeManifest(route, prioritySplit(topic)));
  await kubectl(['wait', '-n', route.namespace, `sr/${route.name}`, '--for=condition=Ready', '--timeout=120s']);
  await settle(1);
  const [first] = await podsOf(route);

  await scale(route, 3);
  await settle(3);
  expect(await podsOf(route), 'scaling restarts no worker').toContainEqual(first);
  await scale(route, 1);
  await settle(1);

  const [victim] = await podsOf(route);
  await kubectl(['delete', '-n', route.namespace, `pod/${victim!.name}`, '--force', '--grace-period=0']);
  await settle(1);
  expect(await podsOf(route)).not.toContainEqual(victim);

  const routedBeforeEdit = traffic.sent;
  await waitFor('the records so far', async () => (await committed()) >= routedBeforeEdit + 10 * BATCH);
  await replaceField(route, '/spec/rules/0/split/1/when', "value.priority in ['MAJOR', 'HIGH']");
  await settle(1);
  const sentAfterEdit = traffic.sent;
  await settle(1);
  await traffic.stop();
  await waitFor('every record to be committed', async () => (await committed()) === traffic.sent);
  await waitForStatus(route, 'Ready', (status) => status.lag === 0);

  const critical = await kafka.read(`${topic}-critical`);
  const major = await kafka.read(`${topic}-major`);
  const dead = await kafka.read(`${topic}-dead`);
  const places = Array.from({ length: traffic.sent }, (): string[] => []);
  for (const [place, records] of Object.entries({ critical, major, dead })) {
    for (const record of records) places[idOf(record)]!.push(place);
  }
  const allowed = (id: number) => {
    const high = id < routedBeforeEdit ? ['dead'] : id >= sentAfterEdit ? ['major'] : ['dead', 'major'];
    return { CRITICAL: ['critical'], MAJOR: ['major'], MINOR: [''], UNKNOWN: ['dead'], HIGH: high }[priorityOf(id)]!;
  };
  const wrong = places.flatMap((found, id) => (allowed(id).includes(found.join()) ? [] : [{ id, found }]));
  expect(wrong.slice(0, 10), `${wrong.length} of ${traffic.sent} records are lost, repeated or misrouted`).toEqual([]);
  expect([...outOfOrder(critical), ...outOfOrder(major)].slice(0, 10)).toEqual([]);
});
