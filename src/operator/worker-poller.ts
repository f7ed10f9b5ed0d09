import { isIP } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { WORKER_PORT } from '../api/worker-status.ts';
import type { Cache } from '../kubernetes/cache.ts';
import { keyOf } from '../kubernetes/resource.ts';
import { WorkQueue } from '../kubernetes/work-queue.ts';
import { isRunning, routeKeyOf, type StoredPod } from './objects.ts';
import { mergeRules } from './rule-status.ts';
import { SLOWEST_POLL_MS, type Timing } from './scaler/timing.ts';
import { fetchWorkerStatus, nextReport, type WorkerReport } from './worker-report.ts';

const TIMEOUT_MS = 2000;
const CONCURRENCY = 64;
/** A busy worker may miss an answer or two, which should not make its route's status flap. */
const REPORT_LIFE_MS = 20_000;

/** Keeps each worker's latest report. It runs apart from reconciling, so that a silent pod delays no rollout. */
export class WorkerPoller {
  /** Takes the keys of pods. */
  readonly queue: WorkQueue;
  readonly #pods: Cache<StoredPod>;
  readonly #changed: (routeKey: string) => void;
  readonly #logger: Logger;
  readonly #reports = new Map<string, WorkerReport>();
  readonly #timings = new Map<string, Timing>();

  constructor(pods: Cache<StoredPod>, changed: (routeKey: string) => void, logger: Logger) {
    this.#pods = pods;
    this.#changed = changed;
    this.#logger = logger;
    this.queue = new WorkQueue({
      concurrency: CONCURRENCY,
      work: (key) => this.#poll(key),
      failed: (pod, error) => logger.error({ pod, err: error }, 'cannot poll a worker'),
    });
  }

  reportOf(pod: StoredPod): WorkerReport | undefined {
    return this.#reports.get(keyOf(pod.metadata));
  }

  /** An autoscaled route's timing says how often its workers are asked, and how long their loads are kept. */
  pace(routeKey: string, timing: Timing | undefined): void {
    if (timing === undefined) this.#timings.delete(routeKey);
    else this.#timings.set(routeKey, timing);
  }

  async #poll(key: string): Promise<number | undefined> {
    const pod = this.#pods.get(key);
    const address = pod && addressOf(pod);
    const timing = pod && this.#timings.get(routeKeyOf(pod));
    const previous = this.#reports.get(key);
    const report = address === undefined ? undefined : await this.#ask(key, address, previous, timing);

    if (report === undefined) this.#reports.delete(key);
    else this.#reports.set(key, report);
    // A run of dead letters ends by growing old, with no change in the worker's answer.
    const mayDiffer =
      !isDeepStrictEqual(withoutDrift(previous), withoutDrift(report)) || hasRecentDeadLetters(previous);
    if (pod !== undefined && mayDiffer) this.#changed(routeKeyOf(pod));
    return address === undefined ? undefined : (timing?.poll ?? SLOWEST_POLL_MS);
  }

  async #ask(
    pod: string,
    address: string,
    previous: WorkerReport | undefined,
    timing: Timing | undefined,
  ): Promise<WorkerReport | undefined> {
    try {
      return nextReport(previous, await fetchWorkerStatus(address, WORKER_PORT, TIMEOUT_MS), Date.now(), timing);
    } catch (error) {
      this.#logger.debug({ pod, error: String(error) }, 'a worker gave no status');
      const answeredAt = previous?.samples.at(-1)?.at ?? -Infinity;
      return Date.now() - answeredAt < REPORT_LIFE_MS ? previous : undefined;
    }
  }
}

/** The address that the kubelet gave a running worker. With hostNetwork it would be a node's, and no worker has that. */
function addressOf(pod: StoredPod): string | undefined {
  const address = pod.status?.podIP ?? '';
  return isRunning(pod) && !pod.spec.hostNetwork && isIP(address) !== 0 ? address : undefined;
}

/** The load and the rules' figures differ in every answer, and the scaler looks at them in its own time. */
function withoutDrift(report: WorkerReport | undefined): object | undefined {
  return report && { ...report.status, load: undefined, rules: mergeRules([report.status]) };
}

function hasRecentDeadLetters(report: WorkerReport | undefined): boolean {
  return report !== undefined && report.samples[0]?.deadLetters !== report.status.deadLetters;
}
