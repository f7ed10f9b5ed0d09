import type { Problem } from '../api/problem.ts';
import { outlineSink } from '../api/sink.ts';
import { compilePattern, EvaluationError } from '../expression/index.ts';
import type { Delivery, Plan } from '../router/index.ts';
import type { SinkRules } from './contract.ts';
import { kinds } from './kinds.ts';
import { quoted, Refusal } from './refusal.ts';

const MOST_REMEMBERED_NAMES = 20_000;

/** Decides, with no I/O, whether a sink takes a delivery. A name is never altered to make it pass. */
export class Gate {
  readonly #rules: SinkRules<unknown>;
  readonly #allow: readonly { matches(name: string): boolean }[] | undefined;
  readonly #goodNames = new Set<string>();

  constructor(plan: Plan, index: number) {
    const sink = plan.sinks[index]!;
    this.#rules = kinds[sink.kind].rules(plan, sink);
    this.#allow = sink.spec.allow?.map((pattern) => compilePattern(pattern));
  }

  /** A Refusal, or else the `extra` of the delivery's entry. */
  admit(destination: string, delivery: Delivery): unknown {
    if (!this.#goodNames.has(destination)) {
      const problem = this.nameProblem(destination);
      if (problem !== undefined) return new Refusal('InvalidDestination', problem);
      if (this.#goodNames.size >= MOST_REMEMBERED_NAMES) this.#goodNames.clear();
      this.#goodNames.add(destination);
    }
    try {
      return this.#rules.prepare(delivery);
    } catch (error) {
      if (error instanceof EvaluationError) return new Refusal('ExpressionFailed', error.message);
      throw error;
    }
  }

  nameProblem(name: string): string | undefined {
    const problem = this.#rules.nameProblem(name);
    if (problem !== undefined) return `${quoted(name)} ${problem}`;
    if (this.#allow?.some((pattern) => pattern.matches(name)) !== false) return undefined;
    return `${quoted(name)} matches no pattern in the sink's allow list`;
  }
}

/** A fixed destination that would turn every record into a dead letter is a mistake in the route. */
export function fixedDestinationProblems(plan: Plan): Problem[] {
  return plan.sinks.flatMap(({ fixedDestination, kind, spec }, index) => {
    const message = fixedDestination === undefined ? undefined : new Gate(plan, index).nameProblem(fixedDestination);
    if (message === undefined) return [];
    return [{ path: ['spec', 'sinks', index, kind, ...outlineSink(spec).destination.path], message }];
  });
}
