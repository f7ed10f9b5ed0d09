import type { WorkerLoad, WorkerStatus } from '../../api/worker-status.ts';
import type { Timing } from './timing.ts';

/** More than the longest calm has polls. */
const MOST_SAMPLES = 300;

export interface LoadSample extends WorkerLoad {
  readonly at: number;
  /** Records read and delivered. Unlike the position, markers and aborted records do not move it. */
  readonly handled: number;
}

/** One worker's unbroken run of samples, oldest first. It starts anew whenever the last cannot be compared. */
export function addSample(
  earlier: readonly LoadSample[],
  { phase, load, records, sinks }: WorkerStatus,
  at: number,
  { calm }: Timing,
): LoadSample[] {
  if (phase !== 'Running' || load === undefined) return [];
  const sample = { ...load, at, handled: sinks.reduce((sum, { delivered }) => sum + delivered, records) };
  const last = earlier.at(-1);
  const follows = last?.basis === sample.basis && last.position <= sample.position && last.handled <= sample.handled;
  const kept = follows ? earlier.filter((each) => at - each.at <= 2 * calm) : [];
  return [...kept, sample].slice(-MOST_SAMPLES);
}
