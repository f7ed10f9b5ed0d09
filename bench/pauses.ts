/** How long a rollout or a change of scale silences a partition, with real pods. docs/pods.md has the method. */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { API_VERSION, KIND } from '../src/api/route.ts';
import { checkout } from '../test/bed/checkout.ts';
import { connectClient } from '../test/bed/client.ts';
import { runTool } from '../test/bed/cluster/handle.ts';
import { reuseCluster, startCluster } from '../test/bed/cluster/start.ts';
import { reportErrorsPlainly, say } from '../test/bed/shell.ts';
import { uniqueName, waitFor } from '../test/bed/wait.ts';
import { medianOf } from './figures.ts';
import { type Pulse, startPulse } from './pulse.ts';

const PARTITIONS = 6;
const PER_SECOND = 3000;
const UNDISTURBED_MS = 10_000;
/** Lets a pause that began with the last pod's going end within its own step. */
const AFTERMATH_MS = 2000;

reportErrorsPlainly();
const rounds = Number(parseArgs({ options: { rounds: { type: 'string', default: '3' } } }).values.rounds);
const kept = process.env.STREAMROUTE_TEST_CLUSTER;
const { cluster, stop } = kept ? { cluster: await reuseCluster(kept), stop: undefined } : await startCluster();
const namespace = uniqueName('pauses');
const topics = { input: `${namespace}-in`, output: `${namespace}-out` };
const kubectl = (args: string[], input?: string): Promise<string> => runTool(cluster, 'kubectl', args, input);
const apply = (manifest: object): Promise<string> => kubectl(['apply', '-f-'], JSON.stringify(manifest));

async function setUp(): Promise<void> {
  const manifests = readFileSync(join(checkout, 'deploy/install.yaml'), 'utf8');
  await kubectl(['apply', '-f-'], manifests.replaceAll(/\bstreamroute:\d+\.\d+\.\d+/g, cluster.image));
  await kubectl(['rollout', 'status', 'deployment', '--namespace=streamroute-system', '--timeout=3m']);
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: namespace, labels } });
  const kafka = await connectClient(cluster.kafka.forTests);
  for (const topic of Object.values(topics)) await kafka.createTopic(topic, { partitions: PARTITIONS });
  await kafka.close();
}

/** Applies the route, and waits until it is ready and its spare pods have gone. */
async function converge(replicas: number, edition: number): Promise<void> {
  const spec = {
    replicas,
    kafka: { brokers: [cluster.kafka.forPods] },
    sources: [{ name: 'in', topics: [topics.input] }],
    rules: [{ name: 'all', when: `value > -${edition}` }],
    sinks: [{ name: 'out', from: ['all'], kafka: { topic: topics.output, partition: 'partition' } }],
  };
  await apply({ apiVersion: API_VERSION, kind: KIND, metadata: { namespace, name: 'route' }, spec });
  await kubectl(['wait', '-n', namespace, 'sr/route', '--for=condition=Ready', '--timeout=3m']);
  await waitFor('spare pods to go', async () => (await podCount()) === replicas);
  await sleep(AFTERMATH_MS);
}

async function podCount(): Promise<number> {
  return (await kubectl(['get', 'pods', '-n', namespace, '-o=name'])).trim().split('\n').length;
}

async function measure(pulse: Pulse): Promise<Map<string, number[]>> {
  let edition = 1;
  const steps: Record<string, () => Promise<void>> = {
    Undisturbed: () => sleep(UNDISTURBED_MS),
    'A rollout of 1 worker': () => converge(1, ++edition),
    'Scaling from 1 to 3': () => converge(3, edition),
    'A rollout of 3 workers': () => converge(3, ++edition),
    'Scaling from 3 to 1': () => converge(1, edition),
  };
  await converge(1, edition);
  await sleep(UNDISTURBED_MS);
  await pulse.gap();

  const gaps = new Map(Object.keys(steps).map((name) => [name, [] as number[]]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, step] of Object.entries(steps)) {
      await step();
      const gap = await pulse.gap();
      gaps.get(name)!.push(gap);
      say(`${name}: ${gap} ms`);
    }
  }
  return gaps;
}

try {
  await setUp();
  const bootstrap = cluster.kafka.forTests;
  const pulse = await startPulse({ ...topics, bootstrap, partitions: PARTITIONS, perSecond: PER_SECOND });
  const gaps = await measure(pulse);
  const usual = medianOf(gaps.get('Undisturbed')!);
  console.log('| Step | Longest gap, median, ms | Worst, ms | Median over undisturbed |\n|---|---|---|---|');
  for (const [name, all] of gaps)
    console.log(`| ${name} | ${medianOf(all)} | ${Math.max(...all)} | ${(medianOf(all) / usual).toFixed(1)} |`);

  const { sent, ...faults } = await pulse.end();
  if (Object.values(faults).some(Boolean)) throw new Error(`Of ${sent} records: ${JSON.stringify(faults)}.`);
  console.log(`\nEach of ${sent.toLocaleString('en-US')} records arrived once and in order.`);
} finally {
  await (stop?.() ?? kubectl(['delete', 'namespace', namespace, '--wait=false']));
}
