import { expect, test } from 'vitest';
import { thousandthsOf } from '../../src/api/quantity.ts';
import { buildDeployment } from '../../src/operator/children.ts';
import { compileError } from '../../src/operator/compile.ts';
import { isUpToDate, stamp } from '../../src/operator/drift.ts';
import { POD_ANNOTATION, selectorLabels } from '../../src/operator/objects.ts';
import { lastRevision, nextRevision, workerDocument } from '../../src/operator/revision.ts';
import { IMAGE, REVISION, storedRoute } from './fixtures.ts';

const identity = { uid: '2', resourceVersion: '1' };

function deploymentWith(pod: object | undefined, image: object = {}) {
  const route = storedRoute(1, { pod });
  return buildDeployment(route, nextRevision(route, undefined), { ...IMAGE, ...image }, { workers: 1 });
}
const containerWith = (resources: object) => deploymentWith({ resources }).spec.template.spec!.containers[0]!;

test('a route without pod settings keeps the revision that the first release gave it', () => {
  expect(REVISION.hash).toBe('8a373cee58d1a8f4');
});

test("a worker is not its pod's first process, which would miss an early SIGTERM", () => {
  expect(deploymentWith(undefined).spec.template.spec!.shareProcessNamespace).toBe(true);
});

test('the settings reach the pod, and not the Deployment or its selector', () => {
  const placement = {
    nodeSelector: { pool: 'streams' },
    tolerations: [{ key: 'spot', operator: 'Exists' }],
    affinity: { podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: 'host' }] } },
    priorityClassName: 'high',
  };
  const { metadata, spec } = deploymentWith({ ...placement, labels: { team: 'shop' }, annotations: { a: 'b' } });
  expect(spec.template).toMatchObject({
    metadata: { labels: { ...metadata.labels, team: 'shop' }, annotations: { a: 'b' } },
    spec: placement,
  });
  expect([metadata.labels!.team, spec.selector.matchLabels!.team]).toEqual([undefined, undefined]);
});

test("a spread constraint without a selector counts the route's workers", () => {
  const zones = { maxSkew: 1, topologyKey: 'zone', whenUnsatisfiable: 'DoNotSchedule' };
  const { spec } = deploymentWith({ topologySpreadConstraints: [zones, { ...zones, labelSelector: {} }] });
  const selectors = spec.template.spec!.topologySpreadConstraints!.map(({ labelSelector }) => labelSelector);
  expect(selectors).toEqual([{ matchLabels: selectorLabels(storedRoute()) }, {}]);
});

test('pull secrets are named once each', () => {
  const { spec } = deploymentWith(undefined, { imagePullSecrets: ['a', 'b', 'a'] });
  expect(spec.template.spec!.imagePullSecrets).toEqual([{ name: 'a' }, { name: 'b' }]);
});

test.each([
  [{ requests: { cpu: 2 } }, { requests: { cpu: '2', memory: '192Mi' }, limits: { memory: '512Mi' } }],
  [{ limits: { memory: '160Mi' } }, { requests: { cpu: '100m' }, limits: { memory: '160Mi' } }],
  [{ requests: { memory: '1Gi' } }, { requests: { cpu: '100m', memory: '1Gi' }, limits: {} }],
])('no default contradicts the resources %j', (given, resources) => {
  expect(containerWith(given).resources).toEqual(resources);
});

test.each([
  ['256Mi', '128'],
  ['512Mi', '256'],
  ['4Gi', '2944'],
  [2 ** 30, '640'],
  ['512m', '32'],
  ['0', undefined],
])('a memory limit of %s gives a heap of %s MiB', (memory, heap) => {
  const options = containerWith({ limits: { memory } }).env!.find(({ name }) => name === 'NODE_OPTIONS');
  expect(options?.value?.replace('--max-old-space-size=', '')).toBe(heap);
});

test.each([
  ['0.5', '500m'],
  ['1024Mi', '1Gi'],
  ['1.5Gi', '1536Mi'],
  ['1e3', '1k'],
  ['0.0001', '1m'],
  ['0.1Ki', '102400m'],
])('%s is the quantity %s', (given, stored) => {
  expect(thousandthsOf(given)).toBe(thousandthsOf(stored) ?? 'a quantity');
});

test('what the server respells or leaves out is no drift, but another amount or a pause is', () => {
  const pod = { resources: { limits: { cpu: '0.5' } }, nodeSelector: {}, tolerations: [], priorityClassName: '' };
  const wanted = stamp(deploymentWith(pod));
  const leftOut = ['nodeSelector', 'tolerations', 'priorityClassName'];
  const stored = (cpu: string, paused?: true) =>
    JSON.parse(JSON.stringify(wanted), (key, value) => {
      if (key === 'paused') return paused;
      if (leftOut.includes(key)) return undefined;
      return value === '0.5' ? cpu : value;
    });
  expect(isUpToDate(stored('500m'), wanted)).toBe(true);
  expect(isUpToDate(stored('501m'), wanted)).toBe(false);
  expect(isUpToDate(stored('500m', true), wanted)).toBe(false);
});

test('after a bad edit the last settings come from the Deployment, or failing that from the status', () => {
  const good = storedRoute(1, { pod: { nodeSelector: { pool: 'a' }, affinity: { nodeAffinity: null } } });
  const revision = nextRevision(good, undefined);
  expect(revision.pod).toEqual({ nodeSelector: { pool: 'a' }, affinity: {} });
  const { metadata, spec } = buildDeployment(good, revision, IMAGE, { workers: 1 });
  const bad = storedRoute(2, { pod: { affinity: { nodeAfinity: {} } } });
  const remembering = { ...bad, status: { observedGeneration: 1, revision } };
  const damaged = { ...metadata.annotations, [POD_ANNOTATION]: '{' };

  expect(lastRevision(bad, { metadata: { ...metadata, ...identity }, spec })).toEqual(revision);
  expect(lastRevision(remembering, { metadata: { ...metadata, ...identity, annotations: damaged }, spec })).toEqual(
    revision,
  );
  expect(buildDeployment(bad, lastRevision(remembering, undefined)!, IMAGE, { workers: 1 }).spec).toEqual(spec);
});

test.each([
  [{ affinity: { nodeAfinity: {} } }, 'Did you mean "nodeAffinity"'],
  [{ image: 'other' }, 'spec.pod.image: unknown field'],
  [{ labels: { 'streamroute.io/route': 'other' } }, "the operator's own labels cannot be set"],
  [{ labels: { 'app.kubernetes.io/component': 'other' } }, "the operator's own labels cannot be set"],
  [{ annotations: { 'container.apparmor.security.beta.kubernetes.io/worker': 'unconfined' } }, 'security profile'],
  [{ resources: { limits: { memory: '1GB' } } }, 'must be a quantity such as'],
  [{ resources: { limits: { memory: '999999999Ti' } } }, 'must be a quantity such as'],
  [{ resources: { limits: { cpu: 0.5 } } }, 'needs quotes'],
])('the settings %j are refused', (pod, message) => {
  expect(compileError(workerDocument(storedRoute(1, { pod })))).toContain(message);
});
