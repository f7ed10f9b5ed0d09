import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { TIMING } from '../../src/kubernetes/election.ts';
import { kubectl } from '../bed/cluster.ts';
import { killContainer, restartApiServer } from '../bed/cluster/faults.ts';
import { countRequests } from '../bed/cluster/requests.ts';
import { waitFor } from '../bed/wait.ts';
import {
  apply,
  getJson,
  installOperator,
  OPERATOR,
  podsOf,
  routeManifest,
  useNamespace,
  waitForStatus,
} from './cluster-helpers.ts';
import { eventsOf, useHistory } from './history.ts';

const SYSTEM = 'streamroute-system';
const POLL = { timeout: 120_000, interval: 300 };

beforeAll(async () => {
  await installOperator();
  await kubectl(['scale', ...OPERATOR, '--replicas=2']);
  await kubectl(['rollout', 'status', ...OPERATOR, '--timeout=120s']);
});
afterAll(installOperator);
const scene = useNamespace('failover');
useHistory(scene.namespace);
const route = { namespace: scene.namespace, name: scene.namespace };
let sent = 0;
let edits = 0;

const manifest = () =>
  routeManifest(route, {
    kafka: { brokers: [inject('cluster').kafka.forPods] },
    sources: [{ name: 'in', topics: [route.name] }],
    rules: [{ name: 'kept', when: `value.n > -${edits + 1}` }],
    sinks: [{ name: 'out', from: ['kept'], kafka: { topic: `${route.name}-out` } }],
  });

beforeAll(async () => {
  await scene.kafka.createTopic(route.name, { partitions: 2 });
  await apply(manifest());
  await waitForStatus(route, 'Ready');
});

const produce = () => scene.kafka.produce(route.name, [{ value: JSON.stringify({ n: sent++ }) }]);

async function edit() {
  edits++;
  await apply(manifest());
  await produce();
}

/** One worker of the latest revision, nothing left of the others, and each record once. */
async function expectToConverge() {
  await produce();
  await waitForStatus(route, 'Ready', ({ lag }) => lag === 0);
  expect(await podsOf(route)).toMatchObject([{ revision: edits + 1 }]);
  const configMaps = async () => (await getJson(route.namespace, 'configmaps', '-l=streamroute.io/route')).items;
  await expect.poll(configMaps, POLL).toHaveLength(1);
  const numbers = async () => (await scene.kafka.read(`${route.name}-out`)).map(({ value }) => JSON.parse(value!).n);
  await expect.poll(async () => (await numbers()).toSorted((a, b) => a - b), POLL).toEqual([...Array(sent).keys()]);
  await expect.poll(() => eventsOf(route), POLL).toContain(`RolloutFinished: Revision ${edits + 1} is rolled out`);
}

/** The operator's live copies, with what each says of itself. */
async function copies() {
  const { items } = await getJson(SYSTEM, 'pods', '-l=app.kubernetes.io/component=operator');
  const found = [];
  for (const { metadata, status } of items) {
    if (metadata.deletionTimestamp) continue;
    const metrics = await kubectl([
      'get',
      `--raw=/api/v1/namespaces/${SYSTEM}/pods/${metadata.name}:8080/proxy/metrics`,
    ]);
    const metric = (name: string) => Number(new RegExp(`^streamroute_operator_${name} (\\d+)`, 'm').exec(metrics)![1]);
    const { containerID, restartCount } = status.containerStatuses[0];
    const own = { leads: metric('leader') === 1, reconciles: metric('reconciles_total') };
    found.push({ name: metadata.name as string, containerID, restartCount, ...own });
  }
  return found;
}

const holder = async () => (await getJson(SYSTEM, 'lease/streamroute-operator')).spec.holderIdentity as string;

test('when the leader is killed in a rollout, another copy finishes it and the next', async () => {
  const all = await copies();
  const leader = all.find(({ leads }) => leads)!;
  expect(all.filter(({ leads }) => !leads)).toMatchObject([{ reconciles: 0 }]);
  const identity = await holder();
  expect(identity).toContain(leader.name);

  await edit();
  await waitForStatus(route, 'Reconciling');
  await killContainer(inject('cluster'), leader.containerID);
  await edit();
  expect(await holder(), 'it had no chance to give the Lease up').toBe(identity);

  await expectToConverge();
  expect(await holder()).not.toBe(identity);
  expect((await waitFor('both copies', copies)).filter(({ leads }) => leads)).toHaveLength(1);
});

test('when the API server restarts in a rollout, it is finished, and no copy restarts', async () => {
  const containers = async () => (await waitFor('both copies', copies)).map(({ containerID }) => containerID);
  const before = await containers();
  await edit();
  await waitForStatus(route, 'Reconciling');
  // Long enough for the leader's term to end.
  await restartApiServer(inject('cluster'), () => Promise.all([produce(), sleep(TIMING.termMs)]));
  await expectToConverge();
  expect(await containers()).toEqual(before);
});

test('the operator writes nothing for a route at rest, nor when it is applied again, nor when the leader changes', async () => {
  const counts = await countRequests(inject('cluster'), SYSTEM);
  const kinds = 'streamroutes,deployments,configmaps,poddisruptionbudgets';
  const versions = () =>
    kubectl(['get', '-n', route.namespace, kinds, '-o=jsonpath={.items[*].metadata.resourceVersion}']);
  await waitForStatus(route, 'Ready', ({ lag }) => lag === 0);
  const before = { versions: await versions(), counts: await counts() };

  await apply(manifest());
  const identity = await holder();
  await kubectl(['delete', '-n', SYSTEM, `pod/${identity.split('_')[0]}`]);
  expect(await holder(), 'SIGTERM gives the Lease up').not.toBe(identity);
  await waitFor('the new leader to work', async () => (await copies()).some((each) => each.leads && each.reconciles));
  // Nothing is awaited here but silence, for longer than two polls of the worker.
  await sleep(11_000);

  const after = await counts();
  expect(after.writes).toBe(before.counts.writes);
  expect(after.leases).toBeGreaterThan(before.counts.leases);
  expect(await versions()).toBe(before.versions);

  await kubectl(['delete', '-n', route.namespace, `pdb/${route.name}-streamroute`]);
  await waitFor('a write, which shows that they are counted', async () => (await counts()).writes > after.writes);
});
