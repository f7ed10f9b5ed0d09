import { outputsOf, readersAfter } from '../graph.ts';
import type { Plan, Reader } from '../plan.ts';

export interface Upstreams {
  /** Indexes into the plan's sources, and into its stateful rules. */
  readonly sources: readonly number[];
  readonly rules: readonly number[];
}

/** Whose records a rule or sink gets with no stateful rule in between. */
export function upstreamsOf(plan: Plan, reader: Reader): Upstreams {
  const feeds = (roots: readonly number[]): boolean => readersAfter(plan.rules, roots)(reader);
  return {
    sources: [...plan.sources.keys()].filter((source) => feeds([source])),
    rules: [...plan.stateful.keys()].filter((rule) => feeds(outputsOf(plan.stateful[rule]!))),
  };
}
