import { EvaluationError } from '../expression/index.ts';
import { unframed } from './content.ts';
import type { RouterOutput } from './delivery.ts';
import type { Frame } from './frame.ts';
import { FREE_COPIES, MAX_COPY_BYTES, TOO_MANY_BYTES } from './limits.ts';
import { Letters } from './letters.ts';
import type { KnownDelivery } from './memo.ts';
import type { Pass } from './pass.ts';
import type { SinkPlan } from './plan.ts';
import type { Stream } from './stream.ts';

const LONGEST_KEPT = 256;

/** Hands the current record's copies to one sink. */
export class SinkStage {
  /** This sink's bit in a mask of sinks. */
  readonly bit: number;
  readonly #sink: SinkPlan;
  readonly #index: number;
  readonly #keepsFraming: boolean;
  readonly #pass: Pass;
  readonly #inputs: readonly Stream[];
  /** For each input, its destination where the record has no say in it. */
  readonly #destinations: (string | undefined)[];
  readonly #output: RouterOutput;
  readonly #letters: Letters;

  constructor(sink: SinkPlan, index: number, pass: Pass, output: RouterOutput) {
    this.bit = 1 << index;
    this.#sink = sink;
    this.#index = index;
    this.#keepsFraming = sink.kind === 'kafka';
    this.#pass = pass;
    this.#inputs = sink.from.map((stream) => pass.streams[stream]!);
    this.#destinations = this.#inputs.map(({ frames }) =>
      sink.byStreamAlone ? sink.destination.render(frames[0]!) : sink.fixedDestination,
    );
    this.#output = output;
    this.#letters = new Letters(`sink/${sink.name}`, index, pass.origin, output);
  }

  /** `wide` says that the record has enough copies to be worth weighing. */
  run(root: string, wide: boolean): void {
    const inputs = this.#inputs;
    const only = this.#sink.distinct ? this.#pass.choose(inputs) : undefined;
    if (wide && tooHeavy(only === undefined ? inputs : [only])) {
      this.#letters.allFailed(TOO_MANY_BYTES, root);
      return;
    }
    for (let input = 0; input < inputs.length; input++) {
      if (only !== undefined && inputs[input] !== only) continue;
      const { frames, size } = inputs[input]!;
      for (let at = 0; at < size; at++) this.#deliver(frames[at]!, this.#destinations[input]);
    }
    this.#letters.finish(root);
  }

  /** What `run` delivers, for a memo. Undefined if a destination fails, or is too long to keep. */
  deliveries(): KnownDelivery[] | undefined {
    const inputs = this.#sink.distinct ? [this.#pass.choose(this.#inputs) ?? []].flat() : this.#inputs;
    try {
      const deliveries = inputs
        .flatMap(({ frames, size }) => frames.slice(0, size))
        .map((frame) => ({
          sink: this.#index,
          destination: this.#sink.destination.render(frame),
          frame: frame.lasting(),
        }));
      return deliveries.every(({ destination }) => destination.length <= LONGEST_KEPT) ? deliveries : undefined;
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
      return undefined;
    }
  }

  #deliver(copy: Frame, known: string | undefined): void {
    const frame = this.#keepsFraming ? copy : copy.holding(unframed(copy.content, copy.place));
    let destination: string;
    try {
      destination = known ?? this.#sink.destination.render(frame);
      // Encoding can fail, and that has to be known before the sink starts to write.
      frame.content.record();
    } catch (error) {
      this.#letters.expressionFailed(error, frame.path);
      return;
    }
    this.#output.deliver(this.#index, destination, frame);
  }
}

export function tooHeavy(inputs: readonly Stream[]): boolean {
  let copies = 0;
  let bytes = 0;
  for (const { frames, size } of inputs) {
    for (let at = 0; at < size; at++) {
      if (++copies > FREE_COPIES) bytes += weightOf(frames[at]!);
      if (bytes > MAX_COPY_BYTES) return true;
    }
  }
  return false;
}

function weightOf(frame: Frame): number {
  try {
    return frame.record.size;
  } catch (error) {
    if (!(error instanceof EvaluationError)) throw error;
    // It goes on as a dead letter, which holds the source record.
    return frame.source.size;
  }
}
