import { autoscale } from '../../../src/api/autoscale.ts';
import type { Scaling } from '../../../src/api/status.ts';
import { decide, workersToRun } from '../../../src/operator/scaler/decide.ts';
import { addSample, type LoadSample } from '../../../src/operator/scaler/samples.ts';
import { timingOf } from '../../../src/operator/scaler/timing.ts';
import { workerStatus } from '../fixtures.ts';

export const HOUR = 3600;
/** Records a second that one worker can route. */
export const CAPACITY = 1000;
/** In seconds, as all times here. */
const TICK = 5;
const POD_START = 15;
const REBALANCE = 2;
const MIDNIGHT = Date.UTC(2026, 0, 1);

export interface World {
  seed: number;
  hours?: number;
  autoscale?: object;
  /** Records a second. */
  traffic: (time: number) => number;
  /** Each partition's part of the traffic. Default: twelve equal ones. */
  weights?: number[];
  /** Records a second that the destination takes from all the workers together. */
  sinkLimit?: (time: number) => number;
  held?: (time: number) => boolean;
  /** Checkpoints move only this often, as with a slow sink's large batches. */
  batchSeconds?: number;
  /** How much of their real busy share the workers report. */
  busySeen?: number;
  /** Pods that the cluster has room for. */
  room?: number;
  /** How often the operator starts anew, with nothing but the status. */
  restartEvery?: number;
}

export interface Moment {
  time: number;
  /** Pods, starting or running. */
  workers: number;
  /** How long the oldest waiting record has waited. */
  delay: number;
  reason: string;
}

function seeded(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

class Log {
  end = 0;
  routed = 0;
  committed = 0;
  readonly #arrivals: { time: number; end: number }[] = [];
  #oldest = 0;

  append(time: number, count: number) {
    if (count > 0) this.#arrivals.push({ time, end: (this.end += count) });
  }

  delayAt(now: number) {
    while ((this.#arrivals[this.#oldest]?.end ?? Infinity) <= this.committed) this.#oldest++;
    return now - (this.#arrivals[this.#oldest]?.time ?? now);
  }
}

const sum = (values: number[]) => values.reduce((all, value) => all + value, 0);

/** Runs the real scaler against a model of partitions, pods and a destination. */
export function simulate(world: World) {
  const { hours = 24, weights = Array.from({ length: 12 }, () => 1), batchSeconds = TICK, busySeen = 1 } = world;
  const spec = autoscale.parse({ min: 0, max: 20, ...world.autoscale });
  const timing = timingOf(spec);
  const random = seeded(world.seed);
  const noise = (size: number) => 1 + size * (2 * random() - 1);
  const logs = weights.map(() => new Log());
  const moments: Moment[] = [];
  let pods: { readyAt: number; records: number; busyMs: number; samples: LoadSample[] }[] = [];
  let state: Scaling | undefined;
  let members = 0;
  let writes = 0;

  for (let time = 0; time < hours * HOUR; time += TICK) {
    const now = MIDNIGHT + time * 1000;
    const arriving = (world.traffic(time) * TICK * noise(0.2)) / sum(weights);
    for (const [at, log] of logs.entries()) log.append(time, Math.floor(arriving * weights[at]! + random()));

    const running = pods.filter(({ readyAt }) => readyAt <= time);
    const seconds = running.length === members ? TICK : TICK - REBALANCE;
    members = running.length;
    const held = world.held?.(time) ?? false;
    const speed = Math.min(CAPACITY, (world.sinkLimit?.(time) ?? Infinity) / members);
    for (const [index, pod] of running.entries()) {
      const own = logs.filter((_, at) => at % members === index);
      const waiting = sum(own.map(({ end, routed }) => end - routed));
      const room = speed * seconds * noise(0.05);
      const share = held || waiting === 0 ? 0 : Math.min(room / waiting, 1);
      for (const log of own) log.routed += Math.round(share * (log.end - log.routed));
      pod.busyMs += TICK * 1000 * Math.max(0.01, (busySeen * share * waiting) / room);
      if (time % batchSeconds === 0) {
        pod.records += sum(own.map(({ routed, committed }) => routed - committed));
        for (const log of own) log.committed = log.routed;
      }
      const load = {
        basis: `${members} ${held}`,
        sourcePartitions: own.length,
        position: sum(own.map(({ end, committed }) => (held ? end : committed))),
        backlog: sum(own.map(({ end, committed }) => (held ? 0 : end - committed))),
        busyMs: [pod.busyMs],
        unfinished: false,
      };
      const remembered = time % (world.restartEvery ?? Infinity) === 0 ? [] : pod.samples;
      pod.samples = addSample(remembered, workerStatus({ records: pod.records, load }), now, timing);
    }

    const workers = running.map(({ samples }) => samples);
    const keptBy = held ? 'a sink is held' : undefined;
    const situation = { ...spec, timing, suspended: false, revision: 'a', deployed: pods.length, workers, keptBy };
    const next = JSON.stringify(decide(state, situation, now));
    if (next !== JSON.stringify(state)) writes++;
    state = JSON.parse(next) as Scaling;

    pods = pods.slice(0, workersToRun(state));
    while (pods.length < workersToRun(state)) {
      const readyAt = pods.length < (world.room ?? Infinity) ? time + POD_START : Infinity;
      pods.push({ readyAt, records: 0, busyMs: 0, samples: [] });
    }
    const delay = Math.max(...logs.map((log) => log.delayAt(time)));
    moments.push({ time, workers: pods.length, delay, reason: state.reason });
  }
  return { ...summarise(moments), writes, between: (from: number, to: number) => summarise(moments, from, to) };
}

/** The figures of the hours from `from` to `to`. */
function summarise(all: Moment[], from = 0, to = Infinity) {
  const moments = all.filter(({ time }) => time >= from * HOUR && time < to * HOUR);
  const delays = moments.map(({ delay }) => delay).toSorted((a, b) => a - b);
  const sizes = moments.map(({ workers }) => workers).filter((workers, at, list) => workers !== list[at - 1]);
  return {
    sizes,
    /** Without the steps between none and one. */
    resizes: sizes.filter((workers, at) => at > 0 && workers + sizes[at - 1]! > 1).length,
    workerHours: (sum(moments.map(({ workers }) => workers)) * TICK) / HOUR,
    usualDelay: delays[Math.floor(delays.length * 0.95)]!,
    worstDelay: delays.at(-1)!,
    reasons: new Set(moments.map(({ reason }) => reason)),
  };
}
