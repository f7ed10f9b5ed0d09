import { EvaluationError } from '../expression/index.ts';
import type { Content } from './content.ts';
import type { Reason } from '../api/reasons.ts';
import type { RouterOutput } from './delivery.ts';
import { FanOutError, FREE_COPIES, MAX_COPIES, MAX_COPY_BYTES, TOO_MANY_COPIES } from './limits.ts';

/** Ends the path of a letter that stands for all of a record's copies at its stage. */
export const ALL_COPIES = '/*';
/** Ends the path of a letter that stands for copies which it does not name. */
export const SOME_COPIES = '/?';

type LetterOutput = Pick<RouterOutput, 'deadLetter'>;

/** The dead letters of one stage. Each holds the whole record, so past the byte limit one stands for the rest. */
export class Letters {
  readonly #stage: string;
  readonly #sink: number | undefined;
  readonly #origin: Content;
  readonly #output: LetterOutput;
  #count = 0;
  #heldBack = 0;
  #firstHeldBack = '';

  constructor(stage: string, sink: number | undefined, origin: Content, output: LetterOutput) {
    this.#stage = stage;
    this.#sink = sink;
    this.#origin = origin;
    this.#output = output;
  }

  send(reason: Reason, message: string, path: string): void {
    this.#output.deadLetter({ reason, stage: this.#stage, message, path, source: this.#origin.record() }, this.#sink);
  }

  /** For a failure of one copy, which leaves the others alone. */
  copyFailed(reason: Reason, message: string, path: string): void {
    // Only a rule can get this far, by lists within lists whose elements all fail.
    if (this.#count === MAX_COPIES) throw new FanOutError(TOO_MANY_COPIES);
    if ((++this.#count - FREE_COPIES) * this.#origin.record().size <= MAX_COPY_BYTES) this.send(reason, message, path);
    else if (this.#heldBack++ === 0) this.#firstHeldBack = `${path}: ${message}`;
  }

  /** Reports a failed expression. Any other error is not the record's fault, and is thrown on. */
  expressionFailed(error: unknown, path: string): void {
    if (!(error instanceof EvaluationError)) throw error;
    this.copyFailed('ExpressionFailed', error.message, path);
  }

  /** For a stage that passes on no copy at all. */
  allFailed(message: string, root: string): void {
    this.#count = 0;
    this.#heldBack = 0;
    this.send('TooLarge', message, root + ALL_COPIES);
  }

  /** Call when the stage is done with a record. `root` is the name of its source. */
  finish(root: string): void {
    if (this.#count === 0) return;
    const heldBack = this.#heldBack;
    this.#count = 0;
    this.#heldBack = 0;
    if (heldBack === 0) return;
    const message = `${heldBack} more copies failed, too many for a dead letter each. The first is ${this.#firstHeldBack}`;
    this.send('TooLarge', message, root + SOME_COPIES);
  }
}
