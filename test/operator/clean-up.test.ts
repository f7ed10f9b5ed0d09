import { expect, test } from 'vitest';
import {
  buildCleanUpJob,
  cleanable,
  cleanUpJobName,
  failureOf,
  hasSucceeded,
} from '../../src/operator/clean-up-job.ts';
import { reasonToSkip } from '../../src/operator/clean-up.ts';
import { compileError } from '../../src/operator/compile.ts';
import { judgeDeletion } from '../../src/operator/deletion.ts';
import type { StoredRoute } from '../../src/operator/objects.ts';
import { workerDocument } from '../../src/operator/revision.ts';
import { IMAGE, REVISION, storedDeployment, storedRoute, worker } from './fixtures.ts';

const DELETED_AT = '2026-01-31T00:00:00Z';
const withMetadata = (route: StoredRoute, metadata: object) => ({
  ...route,
  metadata: { ...route.metadata, ...metadata },
});
const deleted = withMetadata(storedRoute(), { deletionTimestamp: DELETED_AT });
const deployment = storedDeployment(deleted);
const brokers = ['127.0.0.1:2'];
const podWith = (container: object) =>
  worker(undefined, { containerStatuses: [{ name: 'clean-up', ...container } as never] }).pod;

test("the Job has the workers' security and settings, and of their mounts those for Kafka alone", () => {
  const route = storedRoute(1, {
    kafka: { brokers, tls: { ca: { secretKeyRef: { name: 'kafka', key: 'ca.crt' } } } },
    sinks: [
      { name: 'files', files: { claimName: 'archive', path: 'a' } },
      { name: 'table', postgres: { uri: { secretKeyRef: { name: 'database', key: 'uri' } }, table: 't' } },
    ],
  });
  const { spec } = buildCleanUpJob(route, IMAGE, { nodeSelector: { pool: 'a' } }).spec.template;
  const { securityContext, containers } = deployment.spec.template.spec!;
  expect(spec).toMatchObject({
    securityContext,
    automountServiceAccountToken: false,
    nodeSelector: { pool: 'a' },
    containers: [{ securityContext: containers[0]!.securityContext, args: expect.arrayContaining(['--secrets']) }],
    volumes: [{ name: 'route' }, { projected: { sources: [{ secret: { name: 'kafka' } }] } }],
  });
});

test("the Job's name fits a label, and is not that of an earlier route's", () => {
  const names = ['1', '2'].map((uid) => cleanUpJobName(withMetadata(deleted, { uid, name: 'a'.repeat(63) })));
  expect(names[0]).toHaveLength(63);
  expect(names[0]).not.toBe(names[1]);
});

test('a spec that does not compile still gives the Job its Kafka and its dead-letter topic', () => {
  const home = { kafka: { brokers, group: 'mine' }, deadLetter: { topic: 'mine.redrive' } };
  const route = cleanable(storedRoute(1, { ...home, rules: [{ name: 'bad', when: '1 <' }] }));
  expect(compileError(workerDocument(route))).toBeUndefined();
  expect(route.spec).toMatchObject(home);
});

test('Kafka is left alone for a route that never ran, orphans its workers, or shares its group', () => {
  const ran = { ...deleted, status: { observedGeneration: 1, revision: REVISION } };
  const heir = withMetadata(storedRoute(1, { kafka: { brokers, group: 'streamroute.shop.orders' } }), { name: 'heir' });
  const stranger = withMetadata(storedRoute(), { namespace: 'other' });
  const orphan = { ...deployment, metadata: { ...deployment.metadata, ownerReferences: [] } };

  expect(reasonToSkip(deleted, deployment, [deleted, stranger])).toBeUndefined();
  expect(reasonToSkip(ran, undefined, [withMetadata(heir, { deletionTimestamp: DELETED_AT })])).toBeUndefined();
  expect(reasonToSkip(deleted, undefined, [])).toContain('never had workers');
  expect(reasonToSkip(withMetadata(ran, { finalizers: ['orphan'] }), deployment, [])).toContain('orphaned');
  expect(reasonToSkip(ran, orphan, [])).toContain('orphaned');
  expect(reasonToSkip(ran, deployment, [heir])).toBe('the route shop/heir has the same group');
});

test.each([
  [{ state: { running: {} } }, undefined],
  [{ state: { running: {} }, lastState: { terminated: { exitCode: 1, message: 'a\nno access\n' } } }, 'no access'],
  [{ state: { terminated: { exitCode: 137, reason: 'OOMKilled' } } }, 'it ended with status 137 (OOMKilled)'],
  [{ image: 'a:1', state: { waiting: { reason: 'ImagePullBackOff' } } }, 'cannot pull the image a:1'],
])('the failure of a container with %j', (container, failure) => {
  expect(failureOf(podWith(container))).toBe(failure);
});

test('a container that has succeeded is enough, though the Job goes on', () => {
  const outcomes = [0, 1].map((exitCode) =>
    hasSucceeded(deployment, [podWith({ state: { terminated: { exitCode } } })]),
  );
  expect(outcomes).toEqual([true, false]);
});

test('a wait that lasts, and a failure of any length, give the way out', () => {
  const after = (ms: number, state: 'waiting' | 'failing', detail = 'it') =>
    judgeDeletion(deleted, { state, detail }, Date.parse(DELETED_AT) + ms);
  const wayOut = { state: 'Stalled', message: expect.stringMatching(/^.{0,900}deletionPolicy to Retain/) };
  expect(after(60_000, 'waiting').state).toBe('Reconciling');
  expect(after(180_000, 'waiting')).toMatchObject(wayOut);
  expect(after(0, 'failing', 'x'.repeat(2048))).toMatchObject(wayOut);
});
