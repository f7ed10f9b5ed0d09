import { expect, test } from 'vitest';
import { buildConfigMap, buildDeployment } from '../../src/operator/children.ts';
import { compileError } from '../../src/operator/compile.ts';
import { isUpToDate, stamp } from '../../src/operator/drift.ts';
import { lastRevision, nextRevision, workerDocument } from '../../src/operator/revision.ts';
import { parseRoute } from '../../src/router/index.ts';
import { IMAGE, REVISION, storedDeployment, storedRoute } from './fixtures.ts';

test('scaling changes neither the revision nor the pod template', () => {
  const scaled = storedRoute(2, { replicas: 3 });
  const { spec } = buildDeployment(scaled, nextRevision(scaled, REVISION), IMAGE, { workers: scaled.spec.replicas });
  expect(spec.replicas).toBe(3);
  expect(spec.template).toEqual(buildDeployment(storedRoute(), REVISION, IMAGE, { workers: 1 }).spec.template);
});

test('the generation of a revision rises with an edit, a revert and an adoption', () => {
  const edited = nextRevision(storedRoute(4, { commitInterval: '1s' }), REVISION);
  expect(edited.generation).toBe(4);
  expect(nextRevision(storedRoute(5), edited)).toEqual({ hash: REVISION.hash, generation: 5 });
  expect(nextRevision(storedRoute(1), edited).generation).toBe(5);
});

test('the last revision comes from the Deployment, or failing that from the status', () => {
  const revision = { hash: 'remembered', generation: 9 };
  const route = { ...storedRoute(), status: { observedGeneration: 1, revision } };
  expect(lastRevision(route, storedDeployment(route))).toEqual(REVISION);
  expect(lastRevision(route, undefined)).toEqual(revision);
});

test("the ConfigMap holds a route that a worker can read, and none of the route's labels", () => {
  const configMap = buildConfigMap(storedRoute(), REVISION.hash);
  const { metadata } = parseRoute(JSON.parse(configMap.data['route.json']!));
  expect(metadata).toEqual({ name: 'orders', namespace: 'shop', uid: 'uid-1' });
  expect(configMap.immutable).toBe(true);
  expect(JSON.stringify(configMap)).not.toContain('app.kubernetes.io/instance');
});

test('a worker has a read-only root and no token', () => {
  expect(buildDeployment(storedRoute(), REVISION, IMAGE, { workers: 1 }).spec.template.spec).toMatchObject({
    automountServiceAccountToken: false,
    containers: [{ securityContext: { readOnlyRootFilesystem: true } }],
  });
});

test('a compile error names the first problem and counts the rest', () => {
  const rules = ['a', 'b'].map((name) => ({ name, when: '1 < valeu' }));
  const route = storedRoute(1, { rules, sinks: [{ name: 'out', from: ['a', 'b'], log: {} }] });
  expect(compileError(workerDocument(route))).toMatch(/^spec\.rules\[0\]\.when, character 5: .*and 1 more/);
  expect(compileError(workerDocument(storedRoute()))).toBeUndefined();
});

const header = { apiVersion: 'v1', kind: 'Thing', metadata: { namespace: 'a', name: 'b' } };
const manifest = (spec: object) => stamp({ ...header, spec } as typeof header);
const wanted = { count: 1, containers: [{ name: 'worker', args: ['run', 'x'] }] };
const stored = (spec: object, applied = manifest(wanted)) => ({
  metadata: { ...applied.metadata, uid: '1', resourceVersion: '1' },
  spec,
});

test.each([
  ['a default', { ...wanted, added: true }, true],
  ['an injected container', { ...wanted, containers: [{ name: 'mesh' }, ...wanted.containers] }, true],
  ['a changed value', { ...wanted, count: 2 }, false],
  ['a missing list', { count: 1 }, false],
  ['an added argument', { ...wanted, containers: [{ name: 'worker', args: ['run', 'x', 'y'] }] }, false],
])('drift: %s', (_, spec, upToDate) => {
  expect(isUpToDate(stored(spec), manifest(wanted))).toBe(upToDate);
});

test('drift: a field that the operator once set and no longer wants', () => {
  const earlier = { ...wanted, dropped: true };
  expect(isUpToDate(stored(earlier, manifest(earlier)), manifest(wanted))).toBe(false);
});
