/** What is to be said of a route, from what was seen of it. Pure. */

import type { Revision, SinkStatus } from '../api/status.ts';
import { wantedWorkers } from './claims.ts';
import { REVISION_LABEL, type StoredDeployment, type StoredPod, type StoredRoute } from './objects.ts';
import { isRolledOut } from './revision.ts';
import { deploymentFailure, troubleOf } from './troubles.ts';
import type { WorkerReport } from './worker-report.ts';

export interface Finding {
  readonly reason: string;
  readonly message: string;
}

/** A route is in exactly one of these states, each of which is a condition. */
export interface Verdict extends Finding {
  readonly state: 'Ready' | 'Reconciling' | 'Stalled';
}

export interface Worker {
  readonly pod: StoredPod;
  readonly report: WorkerReport | undefined;
}

export interface Observation {
  readonly route: StoredRoute;
  readonly revision: Revision | undefined;
  readonly deployment: StoredDeployment | undefined;
  /** Pods that have neither ended nor been told to. */
  readonly workers: readonly Worker[];
  /** What kept the operator from applying the spec. */
  readonly obstacle: Verdict | undefined;
  /** Removed sinks that are such an obstacle. */
  readonly awaitingDiscard: readonly string[];
  /** A claim that only one worker at a time may mount. */
  readonly limitedBy: string | undefined;
}

export function judge({ route, revision, deployment, workers, obstacle, limitedBy }: Observation): Verdict {
  if (obstacle !== undefined) return obstacle;

  // The troubles of an older revision may be the very thing that this one mends.
  const current = workers.filter(({ pod }) => pod.metadata.labels?.[REVISION_LABEL] === revision?.hash);
  const stalled = current.find(({ report }) => report?.status.phase === 'Stalled')?.report?.status;
  if (stalled) return { state: 'Stalled', reason: 'WorkerStalled', message: stalled.message ?? 'A worker has stalled' };

  const wanted = wantedWorkers(route, limitedBy);
  const ready = current.filter(({ pod }) => isReady(pod)).length;
  const trouble = current.map(troubleOf).find(Boolean) ?? deploymentFailure(deployment, 'ReplicaFailure', 'True');
  if (!trouble && deployment && isRolledOut(deployment) && ready === wanted && workers.length === wanted) {
    return wanted === 0
      ? { state: 'Ready', reason: 'ScaledToZero', message: 'Scaled to zero' }
      : { state: 'Ready', reason: 'Running', message: 'Running' };
  }

  const progress = trouble ?? { reason: 'Progressing', message: progressMessage(wanted, ready, workers.length) };
  const overdue = deploymentFailure(deployment, 'Progressing', 'False');
  return { state: overdue ? 'Stalled' : 'Reconciling', ...progress };
}

/** What a user should know of a route, though it is no fault: each follows from the spec. */
export function remarks({ route, limitedBy }: Observation, sinks: readonly SinkStatus[]): string[] {
  const { replicas } = route.spec;
  const limit = `limited to 1 worker of the ${replicas} asked for, because the claim ${limitedBy} is not ReadWriteMany`;
  const ofSinks = sinks.flatMap(({ name, state, message }) => {
    if (state === 'Suspended') return `sink ${name} is suspended`;
    return state === 'Flowing' && message ? `sink ${name}: ${message}` : [];
  });
  return wantedWorkers(route, limitedBy) < replicas ? [limit, ...ofSinks] : ofSinks;
}

export function isReady({ status }: StoredPod): boolean {
  return status?.conditions?.some((condition) => condition.type === 'Ready' && condition.status === 'True') ?? false;
}

function progressMessage(wanted: number, ready: number, existing: number): string {
  if (ready < wanted) return `${ready} of ${wanted} workers ready`;
  return existing > wanted ? 'Stopping spare workers' : 'Finishing the rollout';
}
