import type { AutoscaleSpec } from '../../api/autoscale.ts';
import { durationMs } from '../../api/scalars.ts';

export const SLOWEST_POLL_MS = 5000;
/** How long a resize may take. After that, workers that have not come count as missing rather than as on their way. */
export const RESIZE_MS = 300_000;

/** All the scaler's times, in milliseconds. */
export interface Timing {
  readonly target: number;
  readonly wake: number;
  readonly poll: number;
  /** Rates are measured over this long, and only since the partitions last moved. */
  readonly window: number;
  /** How long there must have been workers to spare before any go. */
  readonly calm: number;
  /** How long the last worker waits for another record. */
  readonly idle: number;
  /** The same, for one that was woken to look and has found none. */
  readonly look: number;
  /** The first wait after a scale-up that gained nothing. */
  readonly retry: number;
}

export function timingOf({ targetDelay, wakeInterval }: AutoscaleSpec, commitInterval = '100ms'): Timing {
  // Records count as waiting until their checkpoint, however many workers there are.
  const target = Math.max(durationMs(targetDelay), 2 * durationMs(commitInterval));
  const wake = durationMs(wakeInterval);
  const step = clamp(target, 2000, 120_000);
  const poll = clamp(step / 4, 1000, SLOWEST_POLL_MS);
  const window = Math.max(step, 4 * poll);
  const idle = clamp(wake, window, 4 * window);
  return { target, wake, poll, window, calm: 10 * step, idle, look: 2 * poll, retry: 20 * step };
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}
