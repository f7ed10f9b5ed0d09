/** Keeps a route that can move no record from becoming Ready, which is all that Helm and Flux ask about. Pure. */

import type { RouteStatus } from '../api/status.ts';
import type { Finding, Observation, Verdict, Worker } from './health.ts';
import { wasReady } from './objects.ts';
import { degradation } from './troubles.ts';

/** How long a ready worker's first report is waited for. A network policy may keep it away for good. */
const REPORT_WAIT_MS = 10_000;
const CHECKING: Finding = { reason: 'Checking', message: 'Waiting for the workers to report' };

/**
 * A route that is already Ready stays so through any such fault, and is only Degraded. One that is not yet Ready is
 * Reconciling and not Stalled, as the topic or Secret that it lacks may be just about to appear.
 */
export function onProbation(verdict: Verdict, { route, workers }: Observation, now: Date): Verdict {
  if (verdict.state !== 'Ready' || wasReady(route) || workers.length === 0) return verdict;
  const doubt = workers.some((worker) => isAwaited(worker, now)) ? CHECKING : standstill(workers);
  return doubt === undefined ? verdict : { state: 'Reconciling', ...doubt };
}

/** Such a wait may end with nothing changing but the time. */
export function isChecking({ conditions }: RouteStatus): boolean {
  return conditions?.some(({ reason }) => reason === CHECKING.reason) ?? false;
}

function isAwaited({ pod, report }: Worker, now: Date): boolean {
  if (report !== undefined && report.status.phase !== 'Starting' && !report.status.connecting) return false;
  const since = pod.status?.conditions?.find(({ type }) => type === 'Ready')?.lastTransitionTime;
  // The time is by a node's clock, which may be ahead.
  return since !== undefined && Math.abs(now.getTime() - new Date(since).getTime()) < REPORT_WAIT_MS;
}

/** Every sink is held, or there is no source to read. */
function standstill(workers: readonly Worker[]): Finding | undefined {
  const reports = workers.flatMap(({ report }) => report ?? []);
  const statuses = reports.map(({ status }) => status);
  const active = statuses.flatMap(({ sinks }) => sinks).filter(({ state }) => state !== 'Suspended');
  // A worker with no partition has not tried its sinks.
  const held = new Set(active.filter(({ state }) => state === 'Held').map(({ name }) => name));
  const allHeld = held.size > 0 && active.every(({ name }) => held.has(name));
  const noSource = statuses.every(({ partitions, message }) => partitions === 0 && message);
  return allHeld || noSource ? degradation(reports) : undefined;
}
