import type { Mark, Progress } from './messages.ts';

/** How long a claim that a partition is idle stands, unless its owner repeats it. */
export const IDLE_LEASE_MS = 15_000;

/**
 * One shuffle partition's event time: the least progress of the partitions that feed it, leaving out idle ones.
 * `now` is when the broker appended a message, so a backlog of them plays out as it did live.
 */
export class Clock {
  /** It never goes back. */
  time = -Infinity;
  readonly #upstreams: readonly string[];
  readonly #times = new Map<string, number>();
  readonly #idleUntil = new Map<string, number>();
  #generation: number | undefined;
  /** When all were last heard to be idle, if they still are. */
  #idleAt: number | undefined;

  constructor(upstreams: readonly string[]) {
    this.#upstreams = upstreams;
  }

  get idle(): boolean {
    return this.#idleAt !== undefined;
  }

  /** What must outlive the process. Idleness does not: the owners say it again. */
  get marks(): Map<string, Mark> {
    return new Map([...this.#times].map(([name, time]) => [name, { time, idle: false }]));
  }

  resume(time: number, marks: ReadonlyMap<string, Mark>): void {
    this.time = time;
    this.#times.clear();
    // Those of deleted topics are dropped here.
    for (const name of this.#upstreams) if (marks.has(name)) this.#times.set(name, marks.get(name)!.time);
  }

  hear({ generation, marks }: Progress, now: number): void {
    if (generation !== this.#generation) {
      // The partitions may have new owners, who have yet to look.
      this.#generation = generation;
      this.#idleUntil.clear();
    }
    for (const [name, { time, idle }] of marks) {
      if (time > this.#timeOf(name)) this.#times.set(name, time);
      if (idle) this.#idleUntil.set(name, now + IDLE_LEASE_MS);
      else this.#idleUntil.delete(name);
    }

    const active = this.#upstreams.filter((name) => now > (this.#idleUntil.get(name) ?? -Infinity));
    if (active.length > 0) {
      this.#idleAt = undefined;
      return this.advance(active.reduce((least, name) => Math.min(least, this.#timeOf(name)), Infinity));
    }
    const elapsed = now - (this.#idleAt ?? now);
    this.#idleAt = now;
    if (elapsed <= IDLE_LEASE_MS) this.advance(this.time + elapsed);
    for (const name of this.#upstreams) this.advance(this.#timeOf(name));
  }

  advance(time: number): void {
    if (time > this.time) this.time = time;
  }

  #timeOf(name: string): number {
    return this.#times.get(name) ?? -Infinity;
  }
}
