import { createHash } from 'node:crypto';
import { API_VERSION, KIND } from '../api/route.ts';
import { type Mounts, mounts as mountsSchema, type Revision } from '../api/status.ts';
import { mountsOf } from './mounts.ts';
import {
  GENERATION_ANNOTATION,
  MOUNTS_ANNOTATION,
  REVISION_LABEL,
  type StoredDeployment,
  type StoredRoute,
} from './objects.ts';

/** What a worker is given. It leaves out whatever may change without restarting the workers. */
export function workerDocument({ metadata: { name, namespace, uid }, spec }: StoredRoute): object {
  const { replicas: _replicas, autoscale: _autoscale, suspend: _suspend, deletionPolicy: _policy, ...routing } = spec;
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
  const remembered = route.status?.revision;
  if (hash === undefined || !Number.isSafeInteger(generation)) return remembered;
  const annotated = parseMounts(deployment?.metadata.annotations?.[MOUNTS_ANNOTATION]);
  const mounts = annotated ?? (remembered?.hash === hash ? remembered.mounts : undefined);
  return { hash, generation, ...(mounts && { mounts }) };
}

/** What `lastRevision` reads back. The mounts are among it because a bad edit takes them out of the spec. */
export function revisionAnnotations({ generation, mounts }: Revision): Record<string, string> {
  return {
    [GENERATION_ANNOTATION]: String(generation),
    // The schema puts the fields in one order, wherever they were read from.
    ...(mounts && { [MOUNTS_ANNOTATION]: JSON.stringify(mountsSchema.parse(mounts)) }),
  };
}

function parseMounts(annotation: string | undefined): Mounts | undefined {
  if (annotation === undefined) return undefined;
  try {
    return mountsSchema.parse(JSON.parse(annotation));
  } catch {
    // Somebody has edited it, and the next apply puts it right.
    return undefined;
  }
}

/** Workers take the higher generation for the newer, so it rises with every rollout, that of a revert too. */
export function nextRevision(route: StoredRoute, last: Revision | undefined): Revision {
  const hash = hashOf(workerDocument(route));
  const mounts = mountsOf(route);
  // The route's own generation is not enough where it adopts a Deployment, or a new CRD adds a default to its spec.
  const higher = Math.max(route.metadata.generation, (last?.generation ?? 0) + 1);
  return { hash, generation: hash === last?.hash ? last.generation : higher, ...(mounts && { mounts }) };
}

/** True when every pod that the Deployment counts is of its newest template, and none is missing. */
export function isRolledOut({ metadata, spec, status = {} }: StoredDeployment): boolean {
  const counts = [status.replicas ?? 0, status.updatedReplicas ?? 0];
  return status.observedGeneration === metadata.generation && counts.every((count) => count === spec.replicas);
}
