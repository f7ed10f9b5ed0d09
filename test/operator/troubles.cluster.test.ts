import { beforeAll, inject, test } from 'vitest';
import type { ObjectName } from '../../src/kubernetes/resource.ts';
import { kubectl, offerToPods } from '../bed/cluster.ts';
import { startPostgres } from '../bed/postgres.ts';
import { uniqueName } from '../bed/wait.ts';
import { apply, installOperator, podsOf, replaceField, routeManifest, useNamespace } from './cluster-helpers.ts';
import { eventsOf, useHistory } from './history.ts';

const POLL = { timeout: 180_000, interval: 1000 };
beforeAll(installOperator);
const scene = useNamespace('troubles');
const { namespace } = scene;
const everHad = useHistory(namespace);

/** A route from a topic of its own name, which holds no record. */
async function createRoute(spec: object, { withTopic = true } = {}): Promise<ObjectName> {
  const route = { namespace, name: uniqueName('route') };
  if (withTopic) await scene.kafka.createTopic(route.name);
  const defaults = {
    kafka: { brokers: [inject('cluster').kafka.forPods] },
    sources: [{ name: 'in', topics: [route.name] }],
    sinks: [{ name: 'out', log: {} }],
  };
  await apply(routeManifest(route, { ...defaults, ...spec }));
  return route;
}

/** What `kubectl get sr` prints under READY and STATUS. */
async function shown({ name }: ObjectName) {
  const [header, row] = (await kubectl(['get', 'sr', '-n', namespace, name])).split('\n') as [string, string];
  const column = (from: string, to: string) => row.slice(header.indexOf(from), header.indexOf(to)).trim();
  return `${column('READY', 'WORKERS')}: ${column('STATUS', 'AGE')}`;
}

const database = (secret: string) => ({
  sinks: [{ name: 'db', postgres: { uri: { secretKeyRef: { name: secret, key: 'uri' } }, table: 'events' } }],
});

test.concurrent.for<[string, object, RegExp]>([
  ['a missing Secret', database('absent'), /^False: Sink db is held: .*Secret absent/],
  [
    'a missing claim',
    { sinks: [{ name: 'out', files: { claimName: 'absent', path: 'events' } }] },
    /^False: Sink out needs the PersistentVolumeClaim absent, which does not exist/,
  ],
  [
    'a crash loop',
    { pod: { resources: { requests: { memory: '24Mi' }, limits: { memory: '24Mi' } } } },
    /^False: A worker keeps crashing, and last (ran out of memory|exited with status 137): see kubectl logs --previous route-/,
  ],
])('%s is shown, and the route is never ready', async ([, spec, words], { expect }) => {
  const route = await createRoute(spec);
  await expect.poll(() => shown(route), POLL).toMatch(words);
  expect(everHad(route)).not.toContain('Ready');
});

test.concurrent('a refused password is shown, but not the password', async ({ expect, onTestFinished }) => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const relay = await offerToPods(`127.0.0.1:${postgres.port}`);
  onTestFinished(() => relay.stop());
  const uri = Object.assign(new URL(postgres.uri), { host: relay.address, password: 'mistaken' }).href;
  await apply({ apiVersion: 'v1', kind: 'Secret', metadata: { namespace, name: 'wrong' }, stringData: { uri } });

  const route = await createRoute(database('wrong'));
  await expect.poll(() => shown(route), POLL).toMatch(/^False: Sink db is held: .*password/);
  await expect.poll(() => eventsOf(route), POLL).toContainEqual(expect.stringMatching(/^SinkHeld: .*password/));
  expect([await shown(route), ...(await eventsOf(route))].join()).not.toContain('mistaken');
  expect(everHad(route)).not.toContain('Ready');
});

test.concurrent('a missing source topic is shown, and the route is ready once it exists', async ({ expect }) => {
  const route = await createRoute({}, { withTopic: false });
  await expect.poll(() => shown(route), POLL).toContain(`False: the source topic ${route.name} does not exist`);
  expect(everHad(route)).not.toContain('Ready');
  await scene.kafka.createTopic(route.name);
  await expect.poll(() => shown(route), POLL).toBe('True: Running');
});

test.concurrent('a bad edit is shown, and so is an image that cannot be pulled', async ({ expect }) => {
  const route = await createRoute({
    rules: [{ name: 'kept', when: 'true' }],
    sinks: [{ name: 'out', from: ['kept'], log: {} }],
  });
  await expect.poll(() => shown(route), POLL).toBe('True: Running');
  const pods = await podsOf(route);
  await replaceField(route, '/spec/rules/0/when', 'valeu.n > 0');
  await expect.poll(() => shown(route), POLL).toMatch(/^False: spec\.rules\[0\]\.when, character 1: .*valeu/);
  await expect.poll(() => eventsOf(route), POLL).toContainEqual(expect.stringMatching(/^Stalled: .*valeu/));
  await replaceField(route, '/spec/rules/0/when', 'true');
  await expect.poll(() => shown(route), POLL).toBe('True: Running');
  expect(await podsOf(route)).toEqual(pods);

  // The operator has one image for all routes, but a pod's can be changed on its own.
  await kubectl(['set', 'image', '-n', namespace, `pod/${pods[0]!.name}`, 'worker=127.0.0.1:1/absent:1']);
  await expect.poll(() => shown(route), POLL).toContain('False: Cannot pull the image 127.0.0.1:1/absent:1');
});
