import { setTimeout as sleep } from 'node:timers/promises';
import type { Lease } from './lease.ts';

export interface ElectionTiming {
  /** How long a Lease must stand unchanged before another copy takes it. */
  readonly leaseMs: number;
  /** How long a leader acts after a renewal. The gap to `leaseMs` lets its last requests end. */
  readonly termMs: number;
  readonly retryMs: number;
}

/** Those of Kubernetes' own controllers. */
export const TIMING: ElectionTiming = { leaseMs: 15_000, termMs: 10_000, retryMs: 2000 };

/** One unbroken spell as the leader. */
export interface Term {
  readonly ended: AbortSignal;
  /** Reads the clock, and so is right even in a process that was frozen and has yet to run its timers. */
  isCurrent(): boolean;
}

export interface Candidate {
  /** Resolves once it has stopped acting, which it must when the term ends. */
  lead(term: Term): Promise<void>;
  /** Another copy holds the Lease. */
  follow(leader: string): void;
  /** `failures` counts from 1 in each outage. */
  failed(error: unknown, failures: number): void;
}

/** Leads whenever it holds the Lease, through any outage, until `signal` aborts. Then it gives the Lease up. */
export async function campaign(
  lease: Lease,
  candidate: Candidate,
  signal: AbortSignal,
  timing = TIMING,
): Promise<void> {
  let tenure: Tenure | undefined;
  let failures = 0;
  const failed = (error: unknown): void => candidate.failed(error, ++failures);

  async function stand(): Promise<void> {
    // Taken before the request: the others cannot have seen this renewal any earlier.
    const until = performance.now() + timing.termMs;
    const rival = await lease.claim(timing.leaseMs);
    failures = 0;
    if (rival === undefined && tenure?.isCurrent()) return tenure.extend(until);
    await tenure?.end();
    if (rival !== undefined) candidate.follow(rival);
    else if (!signal.aborted) tenure = new Tenure(candidate, until, signal);
  }

  while (!signal.aborted) {
    await stand().catch(failed);
    await sleep(timing.retryMs, undefined, { signal }).catch(() => {});
  }
  await tenure?.end();
  await lease.release().catch(failed);
}

/** A term that ends by itself unless it is extended. */
class Tenure implements Term {
  readonly #ending = new AbortController();
  readonly #leading: Promise<void>;
  #until = 0;
  #timer: NodeJS.Timeout | undefined;
  readonly ended = this.#ending.signal;

  constructor(candidate: Candidate, until: number, stopping: AbortSignal) {
    stopping.addEventListener('abort', () => this.#ending.abort(), { signal: this.ended });
    this.extend(until);
    this.#leading = candidate.lead(this);
  }

  isCurrent(): boolean {
    return !this.ended.aborted && performance.now() < this.#until;
  }

  extend(until: number): void {
    this.#until = until;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#ending.abort(), until - performance.now());
  }

  end(): Promise<void> {
    clearTimeout(this.#timer);
    this.#ending.abort();
    return this.#leading;
  }
}
