/** What a route's PersistentVolumeClaims allow. Pure. */

import type { Revision } from '../api/status.ts';
import type { Verdict } from './health.ts';
import { claimsMountedBy } from './mounts.ts';
import type { StoredClaim, StoredPod, StoredRoute } from './objects.ts';

/**
 * Why the spec cannot be rolled out, given the claims of its namespace. Were it tried, the rollout might stop the only
 * worker for one that can never start.
 */
export function missingClaim({ metadata, spec }: StoredRoute, claims: readonly StoredClaim[]): Verdict | undefined {
  for (const { name, files } of spec.sinks) {
    if (files === undefined) continue;
    const claim = claims.find((each) => each.metadata.name === files.claimName);
    if (claim !== undefined && claim.metadata.deletionTimestamp === undefined) continue;
    const fault = claim
      ? 'is being deleted: name another'
      : `does not exist in the namespace ${metadata.namespace}: create it, or name another`;
    const message = `Sink ${name} needs the PersistentVolumeClaim ${files.claimName}, which ${fault} in files.claimName`;
    return { state: 'Stalled', reason: 'ClaimMissing', message };
  }
  return undefined;
}

/**
 * A claim that limits the route to one worker at a time. Those of pods that still run count too: a Deployment that is
 * given a new template and more replicas at once starts by adding pods of the old one.
 */
export function limitingClaim(
  revision: Revision | undefined,
  pods: readonly StoredPod[],
  claims: readonly StoredClaim[],
): string | undefined {
  const shared = claims.filter(({ spec }) => spec.accessModes?.includes('ReadWriteMany'));
  const names = [...(revision?.mounts?.claims ?? []), ...pods.flatMap(claimsMountedBy)];
  return names.find((name) => !shared.some(({ metadata }) => metadata.name === name));
}

export function wantedWorkers({ spec }: StoredRoute, limitedBy: string | undefined): number {
  return limitedBy === undefined ? spec.replicas : Math.min(spec.replicas, 1);
}
