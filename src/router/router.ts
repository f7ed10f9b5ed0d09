import { createDecoder, MalformedError } from '../formats/index.ts';
import type { RawRecord } from '../formats/record.ts';
import type { RouterOutput } from './delivery.ts';
import { NO_INDEX } from './frame.ts';
import { outputsOf } from './graph.ts';
import { Letters } from './letters.ts';
import { FREE_COPIES } from './limits.ts';
import { Pass } from './pass.ts';
import type { Plan, Reader } from './plan.ts';
import { RuleStage } from './rule-stage.ts';
import { SinkStage } from './sink-stage.ts';
import type { Stream } from './stream.ts';

/** A source, with the rules and sinks that its records can reach. */
interface Entrance {
  readonly stream: Stream;
  readonly decode: ReturnType<typeof createDecoder>;
  readonly letters: Letters;
  readonly rules: readonly RuleStage[];
  readonly sinks: readonly SinkStage[];
  /** The inputs of each of those that is distinct. */
  readonly choices: readonly (readonly Stream[])[];
}

/** Runs records through a plan, one at a time: first every rule, then every sink in spec order. */
export class Router {
  /** Records that entered each of the plan's streams. A source counts its malformed records too. */
  readonly counts: Float64Array;
  readonly #pass: Pass;
  readonly #output: RouterOutput;
  readonly #entrances: readonly Entrance[];

  constructor(plan: Plan, output: RouterOutput, pass = new Pass(plan.streams)) {
    this.counts = new Float64Array(plan.streams.length);
    this.#pass = pass;
    this.#output = output;
    this.#entrances = plan.sources.map(({ spec, reads }, source) => {
      const reached = new Set([source]);
      const isReached = ({ from }: Reader): boolean => from.some((stream) => reached.has(stream));
      const rules: RuleStage[] = [];
      for (const rule of plan.rules) {
        if (!isReached(rule)) continue;
        rules.push(new RuleStage(rule, pass));
        for (const stream of outputsOf(rule)) reached.add(stream);
      }
      return {
        stream: pass.streams[source]!,
        decode: createDecoder(spec, reads),
        letters: new Letters(`source/${spec.name}`, undefined, pass.origin, output),
        rules,
        sinks: plan.sinks.flatMap((sink, at) => (isReached(sink) ? new SinkStage(sink, at, pass, output) : [])),
        choices: [...plan.rules, ...plan.sinks]
          .filter((reader) => reader.distinct && isReached(reader))
          .map(({ from }) => from.map((stream) => pass.streams[stream]!)),
      };
    });
  }

  /**
   * `source` is an index into the spec's sources. `sinks` has a bit for each sink that wants the record, or is -1 for
   * all; dead letters of sources and rules are reported whatever it is. `count` says whether to add to `counts`.
   */
  route(source: number, record: RawRecord, sinks: number, count: boolean): void {
    const entrance = this.#entrances[source]!;
    const pass = this.#pass;
    const root = entrance.stream.name;
    // Clearing first leaves nothing behind from a record whose output threw.
    pass.clear();
    pass.origin.load(record);
    pass.add(entrance.stream, pass.origin, undefined, NO_INDEX);
    if (this.#decode(entrance, record)) {
      for (const rule of entrance.rules) rule.run(root);
      if (pass.letters.length > 0) this.#sendLetters(entrance);
      const wide = pass.copies > FREE_COPIES;
      for (const sink of entrance.sinks) if ((sinks & sink.bit) !== 0) sink.run(root, wide);
    }
    if (count) pass.countInto(this.counts);
  }

  #sendLetters({ choices }: Entrance): void {
    const chosen = new Set(choices.flatMap((inputs) => this.#pass.choose(inputs)?.name ?? []));
    const taken = chosen.size > 0 ? [...chosen] : undefined;
    for (const letter of this.#pass.letters) this.#output.deadLetter({ ...letter, taken }, undefined);
  }

  #decode({ decode, letters, stream }: Entrance, { bytes, valueStart, valueLength }: RawRecord): boolean {
    if (valueLength < 0) return true;
    try {
      this.#pass.origin.value = decode(bytes, valueStart, valueStart + valueLength);
      return true;
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      letters.send('Malformed', error.message, stream.name);
      return false;
    }
  }
}
