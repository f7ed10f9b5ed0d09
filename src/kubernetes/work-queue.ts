import { backoffMs } from './backoff.ts';

export interface WorkQueueOptions {
  readonly concurrency: number;
  /** Resolves with the milliseconds after which to visit the key again, if it should be. */
  work(key: string): Promise<number | undefined>;
  /** `failures` counts from 1. The key is tried again after a back-off. */
  failed(key: string, error: unknown, failures: number): void;
}

/**
 * Keys that need work, first come first served. A key waits at most once, so the queue is never longer than the
 * number of keys, and it is never worked on twice at the same time.
 */
export class WorkQueue {
  readonly #options: WorkQueueOptions;
  readonly #waiting = new Set<string>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();
  #started = false;

  constructor(options: WorkQueueOptions) {
    this.#options = options;
  }

  /** Cuts any wait short: something has changed, so the outcome may too. */
  add(key: string): void {
    clearTimeout(this.#timers.get(key));
    this.#timers.delete(key);
    this.#waiting.add(key);
    // Later, so that the caller finishes its batch of changes before the work looks at them.
    queueMicrotask(() => this.#fill());
  }

  /** Keys only collect until this is called. */
  start(): void {
    this.#started = true;
    this.#fill();
  }

  /** Resolves when no key is being worked on. */
  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running.values());
  }

  /** Resolves when the work that is under way has ended. */
  async stop(): Promise<void> {
    this.#started = false;
    await this.idle();
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#timers.clear();
  }

  #fill(): void {
    for (const key of this.#waiting) {
      if (!this.#started || this.#running.size >= this.#options.concurrency) return;
      if (this.#running.has(key)) continue;
      this.#waiting.delete(key);
      this.#running.set(
        key,
        this.#attempt(key).then((delayMs) => this.#finish(key, delayMs)),
      );
    }
  }

  async #attempt(key: string): Promise<number | undefined> {
    try {
      const delayMs = await this.#options.work(key);
      this.#failures.delete(key);
      return delayMs;
    } catch (error) {
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      if (this.#started) this.#options.failed(key, error, failures);
      return backoffMs(failures, error);
    }
  }

  #finish(key: string, delayMs: number | undefined): void {
    this.#running.delete(key);
    if (delayMs !== undefined && !this.#waiting.has(key)) {
      this.#timers.set(
        key,
        setTimeout(() => this.add(key), delayMs),
      );
    }
    this.#fill();
  }
}
