import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import type { RouteStatus } from '../../../src/api/status.ts';
import { connectClient } from '../../bed/client.ts';
import { kubectl } from '../../bed/cluster.ts';
import { relayToPods } from '../../bed/cluster/relay.ts';
import { startKafka } from '../../bed/kafka.ts';
import { freePort } from '../../bed/ports.ts';
import { ApiKey, startProxy } from '../../bed/proxy.ts';
import { waitFor } from '../../bed/wait.ts';
import {
  apply,
  conditionOf,
  getJson,
  installOperator,
  OPERATOR,
  routeManifest,
  useNamespace,
  waitForStatus,
} from '../cluster-helpers.ts';

const PARTITIONS = 2;
const BURST = 20_000;
const FETCH_MS = 250;

beforeAll(installOperator);
const scene = useNamespace('scale');

/** A broker that, while `slow`, gives each worker one batch in every FETCH_MS, however fast this machine is. */
async function startSlowKafka() {
  const cluster = inject('cluster');
  const port = await freePort();
  const forPods = `${cluster.node.podHost}:${port}`;
  const broker = await startKafka({ advertise: [forPods] });
  onTestFinished(() => broker.stop());
  const pace = { slow: false };
  const proxy = await startProxy(broker.addresses[0]!, {
    async onRequest({ apiKey, frame }) {
      if (apiKey !== ApiKey.Fetch || !pace.slow) return;
      // maxBytes follows the client id, the header's tags and three other numbers.
      frame.writeInt32BE(1, 14 + frame.readInt16BE(12) + 1 + 12);
      await sleep(FETCH_MS);
    },
  });
  onTestFinished(() => proxy.stop());
  const relay = await relayToPods(cluster, port, proxy.address);
  onTestFinished(() => relay.stop());
  const kafka = await connectClient(broker.bootstrap);
  onTestFinished(() => kafka.close());
  return { kafka, forPods, pace };
}

test('a burst scales a route up; it settles, goes to zero, wakes, is suspended and resumes', async () => {
  const { kafka, forPods, pace } = await startSlowKafka();
  const route = { namespace: scene.namespace, name: 'bursty' };
  await kafka.createTopic('in', { partitions: PARTITIONS });
  const spec = {
    kafka: { brokers: [forPods] },
    sources: [{ name: 'in', topics: ['in'] }],
    sinks: [{ name: 'out', kafka: { topic: 'out', create: { partitions: 1 } } }],
    replicas: 7,
    autoscale: { min: 0, max: 5, targetDelay: '2s', wakeInterval: '5s' },
  };
  const edit = (changes: object) => apply(routeManifest(route, { ...spec, ...changes }));
  let sent = 0;
  const send = async (count: number) => {
    const records = Array.from({ length: count }, (_, at) => ({ partition: at % PARTITIONS, value: `${sent++}` }));
    await kafka.produce('in', records, { transaction: 'sender', config: { 'batch.size': '256' } });
    await kafka.commit('sender');
  };
  const committed = async () =>
    (await kafka.groupOffsets(`streamroute.${route.namespace}.${route.name}`))
      .filter(({ topic }) => topic === 'in')
      .reduce((sum, { offset }) => sum + offset, 0);
  const delivered = async () => {
    const end = await kafka.countOffsets(['in']);
    await waitFor('every record to be committed', async () => (await committed()) === end, { timeout: 120_000 });
  };

  /** Waits for a status, and expects each one on the way to be Ready, and to have been so all the time. */
  const sizes: number[] = [];
  let readySince: string | undefined;
  const until = async (reached: (status: RouteStatus) => unknown) => {
    const passed = await waitForStatus(route, 'Ready', (status) => {
      if (sizes.at(-1) !== status.autoscale!.workers) sizes.push(status.autoscale!.workers);
      return reached(status);
    });
    readySince ??= conditionOf(passed, 'Ready')!.lastTransitionTime;
    expect(conditionOf(passed, 'Ready')!.lastTransitionTime, 'Ready has not flapped').toBe(readySince);
    return passed;
  };

  await edit({ autoscale: { ...spec.autoscale, min: 1 } });
  const first = await until(({ autoscale }) => autoscale!.partitions === PARTITIONS);
  expect(first.message).toBe('Running; autoscaled, so replicas is ignored');
  pace.slow = true;
  await send(BURST);
  await until(({ readyReplicas, autoscale }) => readyReplicas === PARTITIONS && autoscale!.reason === 'AtLimit');
  // Allowed any sooner, zero could be decided on samples from before the burst.
  await edit({});

  await kubectl(['rollout', 'restart', ...OPERATOR]);
  await kubectl(['rollout', 'status', ...OPERATOR, '--timeout=120s']);
  pace.slow = false;
  await delivered();
  await until(({ autoscale, replicas }) => autoscale!.reason === 'Idle' && replicas === 0);
  expect(sizes).toEqual([1, PARTITIONS, 1, 0]);

  await send(10);
  await delivered();
  await until(({ readyReplicas }) => readyReplicas === 1);

  await edit({ suspend: true });
  await waitForStatus(route, 'Ready', (status) => conditionOf(status, 'Ready')!.reason === 'Suspended');
  await waitFor('the workers to end', async () => (await getJson(route.namespace, 'pods')).items.length === 0);
  await send(10);
  expect(await kafka.read('out')).toHaveLength(sent - 10);

  await edit({ suspend: false });
  await delivered();
  await waitFor('the last commit to show', async () => (await kafka.read('out')).length >= sent);
  const ids = (await kafka.read('out')).map(({ value }) => Number(value));
  expect(ids.toSorted((a, b) => a - b)).toEqual(Array.from({ length: sent }, (_, id) => id));
});
