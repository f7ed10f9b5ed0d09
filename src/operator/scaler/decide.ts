/**
 * The scaler: a pure function from its last decision and the workers' samples to its next. All that it must remember
 * is in the decision, which lives in the route's status, so another operator carries on where this one stopped.
 */

import type { Scaling } from '../../api/status.ts';
import { type Flow, isQuiet, recentFlow, recentPeak, type Series } from './measure.ts';
import { evenly, hasGained, isFutile, workersToCatchUp, workersToKeepUp } from './sizing.ts';
import { clamp, RESIZE_MS, type Timing } from './timing.ts';

export interface Situation {
  readonly min: number;
  /** The spec's, or 1 where a claim allows no more. */
  readonly max: number;
  readonly timing: Timing;
  readonly suspended: boolean;
  readonly revision: string | undefined;
  /** The Deployment's replicas, from which a route starts that was not autoscaled before. */
  readonly deployed: number;
  /** One for each ready worker. Undefined while they say too little: during a rollout, or when one is unheard. */
  readonly workers: readonly Series[] | undefined;
  /** What needs a worker even with no records coming, as the end of a sentence. */
  readonly keptBy: string | undefined;
}

type Change = Pick<Scaling, 'reason' | 'message'> & Partial<Scaling>;

const STARTING = { reason: 'Starting', message: 'Waiting for the workers to run this spec' };
const ACTIVE = { reason: 'Active', message: 'The workers follow the load' };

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

/** The fewest and the most workers that a running route may have. */
function limitsOf({ partitions = Infinity }: Scaling, { min, max }: Situation): [number, number] {
  const most = Math.min(max, partitions);
  return [clamp(min, 1, most), most];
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

function byLoad(state: Scaling, situation: Situation, workers: readonly Series[], now: number): Change | undefined {
  const flow = recentFlow(workers, situation.timing);
  if (flow?.behind) return whenBehind(state, situation, flow, now);
  const change = state.workers > 1 ? whenSpare(state, situation, workers, now) : whenIdle(state, situation, workers);
  if (change) return change;

  const { reason, shortfall } = state;
  const found = workers.some((series) => series.some(({ handled }) => handled > 0));
  const caughtUp = flow !== undefined && flow.backlog <= (flow.rate * situation.timing.target) / 2000;
  if (reason === 'Behind' && caughtUp)
    return { ...ACTIVE, ...(shortfall && { shortfall: { ...shortfall, undone: 0 } }) };
  const isOver =
    reason === 'Starting' ||
    (reason === 'Looking' && found) ||
    (reason === 'Kept' && (situation.keptBy === undefined || situation.min > 0)) ||
    ((reason === 'NoGain' || reason === 'AtLimit') && caughtUp);
  return isOver ? ACTIVE : undefined;
}

function whenBehind(state: Scaling, situation: Situation, flow: Flow, now: number): Change | undefined {
  const { workers, reason, shortfall, partitions } = state;
  const { timing } = situation;
  const time = new Date(now).toISOString();
  if (reason === 'Behind' && shortfall) {
    if (hasGained(shortfall, workers, flow)) {
      return { ...ACTIVE, shortfall: { ...shortfall, undone: 0 } };
    }
    const back = clamp(shortfall.workers, ...limitsOf(state, situation));
    const message = `Scaled back to ${count(back)}, since ${workers} were no faster: look for a slow sink or a crowded partition`;
    return {
      workers: back,
      reason: 'NoGain',
      message,
      shortfall: { ...shortfall, time, undone: shortfall.undone + 1 },
    };
  }

  const needed = workersToCatchUp(workers, flow, timing);
  if (partitions === undefined || needed <= workers || isFutile(state, flow, timing, now)) return undefined;
  const [, most] = limitsOf(state, situation);
  if (workers >= most) {
    const message = `Records wait longer than targetDelay with ${count(workers)}, ${describeMost(state, most)}`;
    return { reason: 'AtLimit', message };
  }
  const next = Math.min(evenly(needed, partitions), most);
  return {
    workers: next,
    reason: 'Behind',
    message: `Scaled up to ${count(next)}, since records waited longer than targetDelay`,
    shortfall: { workers, rate: Number(flow.rate.toPrecision(4)), time, undone: shortfall?.undone ?? 0 },
  };
}

function whenSpare(state: Scaling, situation: Situation, workers: readonly Series[], now: number): Change | undefined {
  const { timing } = situation;
  const [least] = limitsOf(state, situation);
  const peak = state.workers > least ? recentPeak(workers, timing) : undefined;
  if (peak === undefined || peak.queued) return undefined;
  const needed = workersToKeepUp(workers.length, peak, state.shortfall, timing, now);
  const next = Math.max(evenly(needed, state.partitions ?? state.workers), least);
  if (next >= state.workers) return undefined;
  return { workers: next, reason: 'Spare', message: `Scaled down to ${count(next)}, which the load leaves room for` };
}

function whenIdle(
  { reason }: Scaling,
  { min, keptBy, timing }: Situation,
  workers: readonly Series[],
): Change | undefined {
  const foundNothing = reason === 'Looking' && workers.every((series) => series.at(-1)!.handled === 0);
  if (min > 0 || !isQuiet(workers, foundNothing ? timing.look : timing.idle)) return undefined;
  if (keptBy !== undefined) return { reason: 'Kept', message: `One worker stays, since ${keptBy}` };
  return { workers: 0, reason: 'Idle', message: 'Scaled to zero, since no records are waiting' };
}

function partitionsOf(workers: readonly Series[]): number {
  return workers.reduce((sum, series) => sum + series.at(-1)!.sourcePartitions, 0);
}

function describeMost({ partitions }: Scaling, most: number): string {
  return most === partitions ? 'one for each source partition' : 'the most that autoscale.max and the claims allow';
}

function count(workers: number): string {
  return workers === 1 ? '1 worker' : `${workers} workers`;
}
