/** How many workers a load calls for. Pure. */

import type { Scaling, Shortfall } from '../../api/status.ts';
import type { Flow, Peak } from './measure.ts';
import type { Timing } from './timing.ts';

/** A backlog should be gone within so many times the target. */
const DRAIN_TARGETS = 4;
export const MOST_GROWTH = 4;
/** Workers go only if the rest would be at most this busy. The gap to fully busy is what prevents flapping. */
const MOST_BUSY = 0.7;
const LEAST_BUSY = 0.001;
const CLEAR_GAIN = 0.1;
const MOST_DOUBLINGS = 4;
/** Workers that have become this much faster are no longer held back by what made more of them useless. */
const RECOVERED = 1.5;

/** For workers that are behind, and so show their full speed. No more than now if they are catching up fast enough. */
export function workersToCatchUp(workers: number, { rate, arriving, backlog }: Flow, { target }: Timing): number {
  const needed = arriving + (1000 * backlog) / (DRAIN_TARGETS * target);
  return Math.ceil(workers * Math.min(needed / rate, MOST_GROWTH));
}

/** For workers that have kept up through a peak. */
export function workersToKeepUp(workers: number, peak: Peak, shortfall: Shortfall | undefined): number {
  if (peak.rate === 0) return 1;
  const byRate = shortfall ? (peak.rate * shortfall.workers) / shortfall.rate : Infinity;
  // This follows a sink that has become faster since. Under some limits, such as a broker's quota, a worker at full
  // speed looks far from busy, so the share counts against what it was then.
  const byBusy = (workers * peak.busy) / Math.max(shortfall?.busy ?? 1, LEAST_BUSY);
  return Math.ceil(Math.min(byRate / MOST_BUSY, Math.max(byBusy / MOST_BUSY, workers / 2)));
}

/** Rounds up until the worker with most partitions has no more than its even share: 7 to 11 do no better than 6 for 12. */
export function evenly(workers: number, partitions: number): number {
  return Math.ceil(partitions / Math.max(Math.floor(partitions / workers), 1));
}

/** What a scale-up has bought. Rates are noisy, so a slight gain is no reason to go back, nor to go further. */
export function gainOf(before: Shortfall, workers: number, { rate }: Flow): 'none' | 'slight' | 'clear' {
  const clear = Math.min(CLEAR_GAIN, (workers / before.workers - 1) / 2);
  const gain = rate / before.rate - 1;
  if (gain >= clear) return 'clear';
  return gain >= clear / 2 ? 'slight' : 'none';
}

/** Whether a scale-up that gained nothing still speaks against another. */
export function isFutile(
  { workers, shortfall: last }: Scaling,
  { rate }: Flow,
  { retry }: Timing,
  now: number,
): boolean {
  if (last === undefined || last.undone === 0 || workers !== last.workers || rate > last.rate * RECOVERED) return false;
  return now - Date.parse(last.time) < retry * 2 ** Math.min(last.undone - 1, MOST_DOUBLINGS);
}
