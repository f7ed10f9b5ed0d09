import type { WorkerLoad, WorkerStatus } from '../../api/worker-status.ts';
import type { Timing } from './timing.ts';

/** More than the longest timing keeps. A pod that keeps changing is polled more often than its timing says. */
const MOST_SAMPLES = 400;

export interface LoadSample extends WorkerLoad {
  readonly at: number;
  /** Records read and delivered. Unlike the position, markers and aborted records do not move it. */
  readonly handled: number;
}

/** One worker's unbroken run of samples, oldest first. It starts anew whenever the last cannot be compared. */
export function addSample(
  earlier: readonly LoadSample[],
  { phase, load, records, sinks, rules = [] }: WorkerStatus,
  at: number,
  { calm, window }: Timing,
): LoadSample[] {
  if (phase !== 'Running' || load === undefined) return [];
  // Records wait during a restore, but more workers would only start it again.
  if (rules.some(({ state }) => state === 'Restoring')) return [];
  const sample = { at, handled: sinks.reduce((sum, { delivered }) => sum + delivered, records), ...load };
  const last = earlier.at(-1);
  const follows = last?.basis === sample.basis && last.position <= sample.position && last.handled <= sample.handled;
  const kept = follows ? earlier.filter((each) => at - each.at <= calm + 2 * window) : [];
  return [...kept, sample].slice(-MOST_SAMPLES);
}
