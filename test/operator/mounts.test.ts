import { expect, test } from 'vitest';
import { buildDeployment } from '../../src/operator/children.ts';
import { wantedWorkers, limitingClaim, missingClaim } from '../../src/operator/claims.ts';
import { stamp } from '../../src/operator/drift.ts';
import { MOUNTS_ANNOTATION, type StoredClaim } from '../../src/operator/objects.ts';
import { lastRevision, nextRevision } from '../../src/operator/revision.ts';
import { IMAGE, REVISION, storedRoute, worker } from './fixtures.ts';

const secret = (name: string, key: string) => ({ secretKeyRef: { name, key } });
const files = (name: string, claimName: string) => ({ name, files: { claimName, path: name } });
const route = storedRoute(1, {
  sinks: [
    { name: 'a', postgres: { uri: secret('db', 'uri'), ca: secret('db', 'ca.crt'), columns: { secretKeyRef: 'key' } } },
    { name: 'b', postgres: { uri: secret('db', 'uri'), ca: { configMapKeyRef: { name: 'roots', key: 'ca.crt' } } } },
    files('c', 'archive.eu'),
    files('d', 'archive.eu'),
  ],
});
const revision = nextRevision(route, undefined);
const deployment = buildDeployment(route, revision, IMAGE, { workers: 1 });
const pod = deployment.spec.template.spec!;
const claim = (mode: string, metadata: object = {}): StoredClaim => ({
  metadata: { namespace: 'shop', name: 'archive.eu', uid: '1', resourceVersion: '1', ...metadata },
  spec: { accessModes: [mode] },
});

test('each key and claim is mounted once, in the folder that the worker is told of', () => {
  const { args, volumeMounts } = pod.containers[0]!;
  const flag = (name: string) => args![args!.indexOf(name) + 1];
  const volumeAt = (path?: string) =>
    pod.volumes!.find(({ name }) => name === volumeMounts!.find(({ mountPath }) => mountPath === path)?.name);
  const items = ['ca.crt', 'uri'].map((key) => ({ key, path: `db/${key}` }));
  expect(volumeAt(flag('--secrets'))?.projected?.sources).toEqual([{ secret: { name: 'db', optional: true, items } }]);
  expect(volumeAt(flag('--config-maps'))?.projected?.sources).toEqual([
    { configMap: { name: 'roots', optional: true, items: [{ key: 'ca.crt', path: 'roots/ca.crt' }] } },
  ]);
  expect(volumeAt(`${flag('--volumes')}/archive.eu`)?.persistentVolumeClaim).toEqual({ claimName: 'archive.eu' });
  expect(pod.volumes).toHaveLength(4);
  expect(volumeMounts!.filter(({ subPath }) => subPath)).toEqual([]);
});

test('only a route with a claim has an fsGroup', () => {
  expect(pod.securityContext).toMatchObject({ fsGroup: 1000, runAsNonRoot: true });
  const plain = buildDeployment(storedRoute(), REVISION, IMAGE, { workers: 1 }).spec.template.spec;
  expect(plain?.securityContext).not.toHaveProperty('fsGroup');
});

test('after a bad edit the last revision has its own mounts, from the Deployment or from the status', () => {
  const bad = storedRoute(2, { sinks: [files('c', 'other')] });
  const stored = (annotations: object = {}) => ({
    ...deployment,
    metadata: {
      ...deployment.metadata,
      uid: '1',
      resourceVersion: '1',
      annotations: { ...deployment.metadata.annotations, ...annotations },
    },
  });
  const { claims, configMaps, secrets } = revision.mounts!;
  // The API server sorts the fields.
  const status = { observedGeneration: 1, revision: { ...revision, mounts: { claims, configMaps, secrets } } };
  for (const last of [
    lastRevision(bad, stored()),
    lastRevision({ ...bad, status }, undefined),
    lastRevision({ ...bad, status }, stored({ [MOUNTS_ANNOTATION]: '{oops' })),
  ]) {
    expect(stamp(buildDeployment(bad, last!, IMAGE, { workers: 1 }))).toEqual(stamp(deployment));
  }
});

test.each([
  ['ReadWriteOnce', 3, 1, 'Recreate'],
  ['ReadWriteOncePod', 3, 1, 'Recreate'],
  ['ReadWriteOnce', 0, 0, 'Recreate'],
  ['ReadWriteMany', 3, 3, 'RollingUpdate'],
])('a %s claim makes %i replicas %i, rolled by %s', (mode, asked, replicas, type) => {
  const scaled = storedRoute(1, { ...route.spec, replicas: asked });
  const limitedBy = limitingClaim(revision, [], [claim(mode)]);
  const { spec } = buildDeployment(scaled, revision, IMAGE, { workers: wantedWorkers(scaled, limitedBy), limitedBy });
  expect(spec).toMatchObject({ replicas, strategy: { type } });
});

test('the limit lasts until the last pod with the claim has gone', () => {
  const claims = [claim('ReadWriteOnce')];
  expect(limitingClaim(REVISION, [{ ...worker().pod, spec: pod }], claims)).toBe('archive.eu');
  expect(limitingClaim(REVISION, [worker().pod], claims)).toBeUndefined();
});

test('a claim that is absent, or being deleted, is named with its sink', () => {
  expect(missingClaim(route, [claim('ReadWriteOnce')])).toBeUndefined();
  expect(missingClaim(route, [])?.message).toMatch(
    /^Sink c .* archive\.eu, which does not exist in the namespace shop/,
  );
  expect(missingClaim(route, [claim('ReadWriteOnce', { deletionTimestamp: 'now' })])?.message).toContain(
    'being deleted',
  );
});
