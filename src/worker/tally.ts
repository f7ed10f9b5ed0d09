import type { Plan } from '../router/index.ts';

/** Counts of work. Each transaction keeps its own, which is added to the totals only if it commits. */
export class Tally {
  records = 0;
  commits = 0;
  /** By `plan.streams`. */
  readonly streams: Float64Array;
  /** By sink. */
  readonly delivered: Float64Array;
  /** Writers made, by sink. Counted straight into the totals, since no abort undoes it. */
  readonly opened: Float64Array;
  /** Time spent writing, by sink outside the transaction. Also counted straight into the totals. */
  readonly writingMs: Float64Array;
  /** By stateful rule: records that were behind its clock, and repeats that it dropped. */
  readonly late: Float64Array;
  readonly repeats: Float64Array;
  /** By stage and reason, with a space between. */
  readonly letters = new Map<string, number>();

  constructor(plan: Plan) {
    this.streams = new Float64Array(plan.streams.length);
    this.delivered = new Float64Array(plan.sinks.length);
    this.late = new Float64Array(plan.stateful.length);
    this.repeats = new Float64Array(plan.stateful.length);
    this.opened = new Float64Array(plan.sinks.length);
    this.writingMs = new Float64Array(plan.sinks.length);
  }

  countLetters(key: string, count: number): void {
    this.letters.set(key, (this.letters.get(key) ?? 0) + count);
  }

  add(other: Tally): void {
    this.records += other.records;
    this.commits += other.commits;
    for (const counts of ['streams', 'delivered', 'late', 'repeats'] as const) {
      for (const [at, count] of other[counts].entries()) this[counts][at]! += count;
    }
    for (const [key, count] of other.letters) this.countLetters(key, count);
  }
}
