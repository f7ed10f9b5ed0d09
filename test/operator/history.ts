import { afterAll, beforeAll, expect, inject } from 'vitest';
import { Client } from '../../src/kubernetes/client.ts';
import { loadKubeConfig } from '../../src/kubernetes/config.ts';
import { listWatch } from '../../src/kubernetes/list-watch.ts';
import type { ObjectName } from '../../src/kubernetes/resource.ts';
import { ROUTES, type StoredRoute } from '../../src/operator/objects.ts';
import { getJson } from './cluster-helpers.ts';

/**
 * Follows every version of a namespace's routes, and at the end checks each as kstatus would read it. Gives the way to
 * ask which conditions a route has ever had.
 */
export function useHistory(namespace: string) {
  const versions: StoredRoute[] = [];
  const stop = new AbortController();
  let client: Client | undefined;
  beforeAll(() => {
    client = new Client(loadKubeConfig(inject('cluster').kubeconfig), { fieldManager: 'test' });
    const keep = (routes: StoredRoute | StoredRoute[]) => void versions.push(...[routes].flat());
    const handler = { replace: keep, set: keep, delete: () => {}, failed: () => {} };
    void listWatch<StoredRoute>(client, { resource: ROUTES, namespace }, handler, stop.signal);
  });
  afterAll(() => {
    stop.abort();
    if (client === undefined) return;
    client.close();
    expect(versions).not.toEqual([]);
    for (const [at, version] of versions.entries()) {
      const previous = versions.slice(0, at).findLast(({ metadata }) => metadata.uid === version.metadata.uid);
      expectConsistent(version, previous);
    }
  });
  return ({ name }: ObjectName) => new Set(versions.filter(({ metadata }) => metadata.name === name).flatMap(holding));
}

const holding = ({ status }: StoredRoute) =>
  (status?.conditions ?? []).flatMap((each) => (each.status === 'True' ? each.type : []));

function expectConsistent(route: StoredRoute, previous: StoredRoute | undefined) {
  const { observedGeneration, conditions, revision } = route.status!;
  const what = JSON.stringify(route.status);
  // kstatus takes a resource with neither a generation nor conditions for a healthy one.
  if (conditions === undefined) return expect(observedGeneration, what).toBe(-1);

  expect(
    holding(route).filter((type) => type !== 'Degraded'),
    what,
  ).toHaveLength(1);
  expect(observedGeneration, what).toBeLessThanOrEqual(route.metadata.generation);
  expect(observedGeneration, what).toBeGreaterThanOrEqual(previous?.status?.observedGeneration ?? -1);
  expect(revision?.generation ?? 0, what).toBeGreaterThanOrEqual(previous?.status?.revision?.generation ?? 0);
  for (const { type, status, ...rest } of conditions) {
    const unchanged = previous?.status?.conditions?.find((old) => old.type === type && old.status === status);
    expect(rest, what).toEqual({
      observedGeneration,
      reason: expect.stringMatching(/^[A-Z][A-Za-z]+$/),
      message: expect.stringMatching(/\S/),
      // A watch that had to list again may have missed a change and its undoing.
      lastTransitionTime: expect.toSatisfy((time: string) => time >= (unchanged?.lastTransitionTime ?? '')),
    });
  }
}

/** A route's events, oldest first, each as "Reason: note". */
export async function eventsOf({ namespace, name }: ObjectName): Promise<string[]> {
  const selector = `--field-selector=involvedObject.kind=StreamRoute,involvedObject.name=${name}`;
  const { items } = await getJson(namespace, 'events', selector, '--sort-by=.eventTime');
  return items.map(({ reason, message }: Record<string, string>) => `${reason}: ${message}`);
}
