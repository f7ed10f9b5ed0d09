import { LRUCache } from 'lru-cache';
import type { Client } from '../kubernetes/client.ts';
import type { EventRecorder } from '../kubernetes/event-recorder.ts';
import { CONFIG_MAPS, DEPLOYMENTS, keyOf, type Manifest, type Resource, type Stored } from '../kubernetes/resource.ts';
import { REVISION_LABEL, routeKeyOf, type StoredRoute } from './objects.ts';
import type { Caches } from './rollout.ts';

/** The client for a route's children. It records an event when an apply undoes what somebody else has done. */
export function tellingOfRepairs(
  client: Client,
  caches: Caches,
  events: EventRecorder,
): Pick<Client, 'get' | 'apply' | 'delete'> {
  // While a cache lags, a child is applied again to no effect, and comes back at a version that is already here.
  const written = new LRUCache<string, true>({ max: 1024 });
  const cacheOf = (resource: Resource): Caches['configMaps' | 'deployments'] =>
    resource === CONFIG_MAPS ? caches.configMaps : resource === DEPLOYMENTS ? caches.deployments : caches.budgets;

  async function apply<T extends Stored>(resource: Resource, manifest: Manifest): Promise<T> {
    const cached = cacheOf(resource).get(keyOf(manifest.metadata));
    const applied = await client.apply<T>(resource, manifest);
    const route = caches.routes.get(routeKeyOf(applied));
    const version = `${applied.metadata.uid} ${applied.metadata.resourceVersion}`;
    const hadEffect = !written.has(version) && applied.metadata.resourceVersion !== cached?.metadata.resourceVersion;
    written.set(version, true);
    const drift = route && hadEffect && driftOf(route, manifest, cached);
    if (drift) {
      const note = `The ${manifest.kind} ${manifest.metadata.name} was ${drift}, and has been put right`;
      events.record(route, { type: 'Warning', reason: 'DriftCorrected', note });
    }
    return applied;
  }
  return { apply, get: client.get.bind(client), delete: client.delete.bind(client) };
}

/** What happened to a child that needs applying, unless the cause is that the operator wants something new of it. */
function driftOf(
  route: StoredRoute,
  { metadata }: Manifest,
  cached: Stored | undefined,
): 'changed' | 'deleted' | undefined {
  if (cached !== undefined) {
    // Among them is the hash of the whole manifest.
    const annotations = Object.entries(metadata.annotations ?? {});
    return annotations.every(([key, value]) => cached.metadata.annotations?.[key] === value) ? 'changed' : undefined;
  }
  const rolledOut = route.status?.revision?.hash;
  // A PodDisruptionBudget serves every revision.
  return rolledOut !== undefined && (metadata.labels?.[REVISION_LABEL] ?? rolledOut) === rolledOut
    ? 'deleted'
    : undefined;
}
