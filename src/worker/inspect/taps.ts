import type { Missed, Sample, TapRequest } from '../../api/inspection.ts';
import { pause } from '../../kafka/waiting.ts';
import { type Plan, Router, Sampler, SamplingError } from '../../router/index.ts';

const MOST_TAPS = 8;
/** Of the worker's time, for all taps together. They may save up a little for a burst. */
const TIME_SHARE = 0.1;
const MOST_SAVED_MS = 200;

/** Where a tap's samples go. */
export interface TapListener {
  /** While it is, records are passed over. */
  isBusy(): boolean;
  take(sample: Sample, missed: Missed): void;
  readonly gone: AbortSignal;
}

interface Tap {
  readonly router: Router;
  readonly listener: TapListener;
  readonly over: AbortController;
  skipped: number;
  fault?: unknown;
}

/** The taps that are open on a worker. With none, no record comes near this. */
export class Taps {
  readonly #plan: Plan;
  readonly #open = new Set<Tap>();
  #savedMs = MOST_SAVED_MS;
  #savedAt = 0;

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  get isUsed(): boolean {
    return this.#open.size > 0;
  }

  /** Samples until the limit, the time or the listener's leaving. Throws SamplingError. */
  async sample(request: TapRequest, listener: TapListener): Promise<Missed> {
    if (this.#open.size >= MOST_TAPS) throw new SamplingError(`the worker has ${MOST_TAPS} taps open. End one first`);
    const over = new AbortController();
    let left = request.limit;
    const missed = (): Missed => ({ skipped: tap.skipped, failed: sampler.failed, failure: sampler.failure });
    const sampler: Sampler = new Sampler(this.#plan, request, (sample) => {
      if (left > 0) listener.take(sample, missed());
      if (--left === 0) over.abort();
    });
    const tap: Tap = { router: new Router(sampler.plan, sampler), listener, over, skipped: 0 };
    this.#open.add(tap);
    await pause(request.forMs, AbortSignal.any([over.signal, listener.gone]));
    this.#open.delete(tap);
    if (tap.fault !== undefined) throw tap.fault;
    return missed();
  }

  /** Has each tap's router see a record that the worker's own is done with. It never throws. */
  offer(route: (router: Router) => void): void {
    const start = performance.now();
    this.#savedMs = Math.min(this.#savedMs + (start - this.#savedAt) * TIME_SHARE, MOST_SAVED_MS);
    this.#savedAt = start;
    for (const tap of this.#open) {
      if (tap.over.signal.aborted) continue;
      if (this.#savedMs <= 0 || tap.listener.isBusy()) tap.skipped++;
      else routeFor(tap, route);
    }
    if (this.#savedMs > 0) this.#savedMs -= performance.now() - start;
  }
}

function routeFor(tap: Tap, route: (router: Router) => void): void {
  try {
    route(tap.router);
  } catch (error) {
    tap.fault = error;
    tap.over.abort();
  }
}
