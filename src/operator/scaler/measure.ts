/** Rates and delays, from the workers' samples. Each function gives nothing until they cover enough time. Pure. */

import type { LoadSample } from './samples.ts';
import type { Timing } from './timing.ts';

/** One worker's samples. */
export type Series = readonly LoadSample[];

/** Rates are in offsets a second. */
export interface Flow {
  readonly rate: number;
  readonly arriving: number;
  readonly backlog: number;
  /** The share of its time that the busiest worker was at work. */
  readonly busy: number;
  /** Whether a worker had a queue all through the window, which by now takes longer than the target to pass. */
  readonly behind: boolean;
}

export interface Peak {
  readonly rate: number;
  readonly busy: number;
  /** Whether a worker's queue came to half the target. */
  readonly queued: boolean;
}

/** How the workers are doing now. */
export function recentFlow(workers: readonly Series[], timing: Timing): Flow | undefined {
  const flows = workers.flatMap((series) => flowOf(series, timing) ?? []);
  if (flows.length < workers.length) return undefined;
  return {
    rate: sum(flows.map(({ rate }) => rate)),
    arriving: sum(flows.map(({ arriving }) => arriving)),
    backlog: sum(flows.map(({ backlog }) => backlog)),
    busy: Math.max(...flows.map(({ busy }) => busy)),
    behind: flows.some(({ behind }) => behind),
  };
}

/** The most that was asked of the workers in any window of the last `calm`. */
export function recentPeak(workers: readonly Series[], { calm, window, target }: Timing): Peak | undefined {
  const peaks: Peak[] = [];
  for (const series of workers) {
    const samples = lastOf(series, calm);
    if (samples === undefined) return undefined;
    const spans = windowsOf(samples, window).map(([from, to]) => ({
      rate: rateOf(from, to),
      busy: busyShare(from, to),
    }));
    const rate = Math.max(...spans.map((span) => span.rate));
    const queued = samples.some(({ backlog }) => backlog > (rate * target) / 2000);
    peaks.push({ rate, busy: Math.max(...spans.map(({ busy }) => busy)), queued });
  }
  return {
    rate: sum(peaks.map(({ rate }) => rate)),
    busy: Math.max(...peaks.map(({ busy }) => busy)),
    queued: peaks.some(({ queued }) => queued),
  };
}

/** Whether for so long no worker has handled a record, and none has any waiting now. */
export function isQuiet(workers: readonly Series[], ms: number): boolean {
  return workers.every((series) => {
    const last = series.at(-1);
    return last?.backlog === 0 && lastOf(series, ms)?.[0]?.handled === last.handled;
  });
}

function flowOf(series: Series, { window, target }: Timing): Flow | undefined {
  const backlog = series.at(-1)?.backlog ?? 0;
  // A slow sink's checkpoint moves in leaps, a batch at a time, so its rate shows only from one leap to another.
  const leaps = series.filter(({ position }, at) => at > 0 && position > series[at - 1]!.position);
  const samples = lastOf(backlog > 0 ? leaps : series, window);
  if (samples === undefined) return undefined;
  const [from, to] = [samples[0]!, samples.at(-1)!];
  const rate = rateOf(from, to);
  const withinTarget = (rate * target) / 1000;
  // A worker that was idle for part of the window has not shown what it can do.
  const saturated = series.every((each) => each.at < from.at || each.backlog > withinTarget / 4);
  const arriving = rate + (1000 * (to.backlog - from.backlog)) / (to.at - from.at);
  return { rate, arriving, backlog, busy: busyShare(from, to), behind: saturated && backlog > withinTarget };
}

/** The fewest of the latest samples that span so long. */
function lastOf(series: Series, ms: number): Series | undefined {
  const first = series.findLastIndex(({ at }) => at <= series.at(-1)!.at - ms);
  return first < 0 ? undefined : series.slice(first);
}

/** Back to back, from the latest. */
function windowsOf(series: Series, ms: number): [from: LoadSample, to: LoadSample][] {
  const windows: [LoadSample, LoadSample][] = [];
  let to = series.at(-1)!;
  for (const from of series.toReversed()) {
    if (to.at - from.at < ms) continue;
    windows.push([from, to]);
    to = from;
  }
  return windows;
}

function rateOf(from: LoadSample, to: LoadSample): number {
  return (1000 * (to.position - from.position)) / (to.at - from.at);
}

function busyShare(from: LoadSample, to: LoadSample): number {
  return Math.max(0, ...to.busyMs.map((ms, at) => ms - (from.busyMs[at] ?? 0))) / (to.at - from.at);
}

function sum(values: readonly number[]): number {
  return values.reduce((all, value) => all + value, 0);
}
