/**
 * The scaler: a pure function from its last decision and the workers' samples to its next. All that it must remember
 * is in the decision, which lives in the route's status, so another operator carries on where this one stopped.
 */

import type { Scaling } from '../../api/status.ts';
import { byLoad } from './by-load.ts';
import type { Series } from './measure.ts';
import { type Change, count, describeMost, limitsOf, type Situation } from './situation.ts';
import { clamp, RESIZE_MS } from './timing.ts';

const STARTING = { reason: 'Starting', message: 'Waiting for the workers to run this spec' };

/** A route that is only looking for records still counts as at zero, so that its wakes are no news. */
export function workersToRun({ workers, reason }: Scaling): number {
  return reason === 'Looking' ? 1 : workers;
}

export function decide(last: Scaling | undefined, situation: Situation, now: number): Scaling {
  const { revision, deployed } = situation;
  const time = new Date(now).toISOString();
  let state: Scaling = last
    ? { ...last, workers: workersToRun(last) }
    : { workers: Math.max(deployed, 1), since: time, ...STARTING };
  const apply = (change: Change | undefined): void => {
    if (change === undefined) return;
    const resized = change.workers !== undefined && change.workers !== state.workers;
    state = { ...state, ...change, ...(resized && { since: time }) };
  };

  if (revision !== undefined && revision !== state.revision) {
    // One revision's speed says nothing of the next's.
    const { shortfall: _shortfall, ...kept } = state;
    state = { ...kept, revision, ...STARTING };
  }
  apply(bySpec(state, situation, now));
  const workers = settledWorkers(state, situation, now);
  if (workers !== undefined) apply(byPartitions(state, situation, workers) ?? byLoad(state, situation, workers, now));
  return state.reason === 'Looking' ? { ...state, workers: 0 } : state;
}

/** What follows from the spec and the clock, whatever the workers say. */
function bySpec(state: Scaling, situation: Situation, now: number): Change | undefined {
  const { workers, reason, since } = state;
  const [least, most] = limitsOf(state, situation);
  if (situation.suspended) {
    return reason === 'Suspended' ? undefined : { workers: 0, reason: 'Suspended', message: 'The route is suspended' };
  }
  if (reason === 'Idle' && situation.min === 0) {
    const due = now - Date.parse(since) >= situation.timing.wake;
    return due ? { workers: 1, reason: 'Looking', message: 'One worker looks for records' } : undefined;
  }
  const allowed = clamp(workers, least, most);
  if (allowed === workers) return undefined;
  if (reason === 'Suspended' || reason === 'Starting') return { workers: allowed, ...STARTING };
  const limit = allowed > workers ? 'the fewest that autoscale.min allows' : describeMost(state, most);
  return { workers: allowed, reason: 'Limit', message: `Scaled to ${count(allowed)}, ${limit}` };
}

/** The samples taken since the last resize, once the workers that it asked for are there or have had their time. */
function settledWorkers(state: Scaling, { workers }: Situation, now: number): Series[] | undefined {
  if (!workers?.length || workers.length > state.workers) return undefined;
  const since = Date.parse(state.since);
  if (workers.length < state.workers && now - since < RESIZE_MS) return undefined;
  const from = Math.max(since, ...workers.map((series) => series[0]?.at ?? Infinity));
  const settled = workers.map((series) => series.filter(({ at }) => at >= from));
  return settled.every((series) => series.length > 1) ? settled : undefined;
}

function byPartitions(state: Scaling, { timing }: Situation, workers: readonly Series[]): Change | undefined {
  const partitions = partitionsOf(workers);
  // While partitions move, or a worker is missing, some are nobody's.
  const whole =
    workers.length === state.workers && workers.every((each) => each.at(-1)!.at - each[0]!.at >= timing.look);
  if (!whole || partitions === 0 || partitions === state.partitions) return undefined;
  return { reason: state.reason, message: state.message, partitions };
}

function partitionsOf(workers: readonly Series[]): number {
  return workers.reduce((sum, series) => sum + series.at(-1)!.sourcePartitions, 0);
}
