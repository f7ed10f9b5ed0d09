import type { RouterOutput } from './delivery.ts';
import { readersAfter } from './graph.ts';
import { Letters } from './letters.ts';
import { FREE_COPIES } from './limits.ts';
import type { Outcome } from './memo.ts';
import type { Pass } from './pass.ts';
import type { Plan } from './plan.ts';
import { RuleStage } from './rule-stage.ts';
import { SinkStage } from './sink-stage.ts';
import { IntakeStage } from './state/intake-stage.ts';
import type { Stream } from './stream.ts';

export interface Surroundings {
  readonly plan: Plan;
  readonly pass: Pass;
  readonly output: RouterOutput;
}

/** A stream at which a pass begins, with all that its records can reach: a source, or a stateful rule's output. */
export class Entrance {
  readonly stream: Stream;
  /** For records that fail before they are in the stream. */
  readonly letters: Letters;
  readonly intakes: readonly IntakeStage[];
  readonly #pass: Pass;
  readonly #output: RouterOutput;
  readonly #rules: readonly RuleStage[];
  readonly #sinks: readonly SinkStage[];
  /** The inputs of each rule and sink that is distinct. */
  readonly #choices: readonly (readonly Stream[])[];

  constructor({ plan, pass, output }: Surroundings, stream: number, stage: string) {
    const isReached = readersAfter(plan.rules, [stream]);
    this.stream = pass.streams[stream]!;
    this.letters = new Letters(stage, undefined, pass.origin, output);
    this.intakes = plan.stateful.filter(isReached).map((rule) => new IntakeStage(rule, pass, output));
    this.#pass = pass;
    this.#output = output;
    this.#rules = plan.rules
      .filter((rule) => !rule.stateful && isReached(rule))
      .map((rule) => new RuleStage(rule, pass));
    this.#sinks = plan.sinks.flatMap((sink, at) => (isReached(sink) ? new SinkStage(sink, at, pass, output) : []));
    this.#choices = [...plan.rules, ...plan.sinks]
      .filter((reader) => reader.distinct && isReached(reader))
      .map(({ from }) => from.map((each) => pass.streams[each]!));
  }

  /** Takes the record in `stream` through every stateless rule, and then to the sinks with a bit in `sinks`. */
  run(sinks: number): void {
    const pass = this.#pass;
    const root = this.stream.name;
    for (const rule of this.#rules) rule.run(root);
    if (pass.letters.length > 0) this.#sendLetters();
    const wide = pass.copies > FREE_COPIES;
    for (const sink of this.#sinks) if ((sinks & sink.bit) !== 0) sink.run(root, wide);
  }

  /** What `run` has just done, as if every sink wanted the record. Undefined if it failed anywhere, or was much. */
  outcome(): Outcome | undefined {
    const pass = this.#pass;
    if (pass.letters.length > 0 || pass.copies > FREE_COPIES) return undefined;
    const bySink = this.#sinks.map((sink) => sink.deliveries());
    return bySink.every((each) => each !== undefined)
      ? { streams: pass.places(), deliveries: bySink.flat() }
      : undefined;
  }

  /** Does with the pass's record what was done with another. */
  repeat({ deliveries }: Outcome, sinks: number): void {
    for (let at = 0; at < deliveries.length; at++) {
      const { sink, destination, frame } = deliveries[at]!;
      if ((sinks & (1 << sink)) !== 0) this.#output.deliver(sink, destination, frame);
    }
  }

  #sendLetters(): void {
    const chosen = new Set(this.#choices.flatMap((inputs) => this.#pass.choose(inputs)?.name ?? []));
    const taken = chosen.size > 0 ? [...chosen] : undefined;
    for (const letter of this.#pass.letters) this.#output.deadLetter({ ...letter, taken }, undefined);
  }
}
