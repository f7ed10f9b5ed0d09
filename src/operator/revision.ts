import { createHash } from 'node:crypto';
import { API_VERSION, KIND } from '../api/route.ts';
import type { Revision } from '../api/status.ts';
import { GENERATION_ANNOTATION, REVISION_LABEL, type StoredDeployment, type StoredRoute } from './objects.ts';

/** What a worker is given. It leaves out whatever may change without restarting the workers. */
export function workerDocument({ metadata: { name, namespace, uid }, spec }: StoredRoute): object {
  const { replicas: _, ...routing } = spec;
  return { apiVersion: API_VERSION, kind: KIND, metadata: { name, namespace, uid }, spec: routing };
}

/** The API server sorts the keys of a spec, so equal specs have equal hashes. */
export function hashOf(value: object): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);
}

/** The revision last rolled out. The status remembers it in case the Deployment is deleted. */
export function lastRevision(route: StoredRoute, deployment: StoredDeployment | undefined): Revision | undefined {
  const hash = deployment?.metadata.labels?.[REVISION_LABEL];
  const generation = Number(deployment?.metadata.annotations?.[GENERATION_ANNOTATION]);
  return hash !== undefined && Number.isSafeInteger(generation) ? { hash, generation } : route.status?.revision;
}

/** Workers take the higher generation for the newer, so it rises with every rollout, that of a revert too. */
export function nextRevision(route: StoredRoute, last: Revision | undefined): Revision {
  const hash = hashOf(workerDocument(route));
  if (hash === last?.hash) return last;
  // The route's own generation is not enough where it adopts a Deployment, or a new CRD adds a default to its spec.
  return { hash, generation: Math.max(route.metadata.generation, (last?.generation ?? 0) + 1) };
}

/** True when every pod that the Deployment counts is of its newest template, and none is missing. */
export function isRolledOut({ metadata, spec, status = {} }: StoredDeployment): boolean {
  const counts = [status.replicas ?? 0, status.updatedReplicas ?? 0];
  return status.observedGeneration === metadata.generation && counts.every((count) => count === spec.replicas);
}
