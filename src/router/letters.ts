import { EvaluationError } from '../expression/index.ts';
import type { Content } from './content.ts';
import type { Reason, RouterOutput } from './delivery.ts';
import { FanOutError, FREE_COPIES, MAX_COPIES, MAX_COPY_BYTES, TOO_MANY_COPIES } from './limits.ts';

/** The dead letters of one stage. Each holds the whole record, so past the byte limit one stands for the rest. */
export class Letters {
  readonly #stage: string;
  readonly #sink: number | undefined;
  readonly #origin: Content;
  readonly #output: RouterOutput;
  #count = 0;
  #heldBack = 0;
  #firstHeldBack = '';

  constructor(stage: string, sink: number | undefined, origin: Content, output: RouterOutput) {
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

  /** Call when the stage is done with a record. `root` is the name of its source. */
  finish(root: string): void {
    if (this.#count === 0) return;
    const heldBack = this.#heldBack;
    this.#count = 0;
    this.#heldBack = 0;
    if (heldBack === 0) return;
    const message = `${heldBack} more copies failed, too many for a dead letter each. The first is ${this.#firstHeldBack}`;
    this.send('TooLarge', message, root);
  }
}
