import { SourceContent, type Content } from './content.ts';
import type { DeadLetter } from './delivery.ts';
import type { Frame } from './frame.ts';
import { FanOutError, MAX_COPIES, TOO_MANY_COPIES } from './limits.ts';
import { Stream } from './stream.ts';
import type { Trail } from './trail.ts';

/** The state of one record's way through a route, which all rules and sinks share. */
export class Pass {
  readonly origin = new SourceContent();
  readonly streams: readonly Stream[];
  /** In all streams together. */
  copies = 0;
  /** The rules' dead letters, which wait until every rule has run. */
  readonly letters: DeadLetter[] = [];
  /** Set while a dead letter is being followed. */
  trail: Trail | undefined;
  /** The first `#filledCount` are the streams to clear when the record is done. */
  readonly #filled: Stream[] = [];
  #filledCount = 0;

  constructor(names: readonly string[]) {
    this.streams = names.map((name, index) => new Stream(name, index, this.origin));
  }

  add(stream: Stream, content: Content, parent: Frame | undefined, index: number): void {
    if (this.copies === MAX_COPIES) throw new FanOutError(TOO_MANY_COPIES);
    this.copies++;
    if (stream.size === 0) this.#filled[this.#filledCount++] = stream;
    stream.add(content, parent, index);
  }

  deadLetter(letter: DeadLetter): void {
    this.letters.push(letter);
  }

  /** The one input that a distinct rule or sink reads. For a dead letter, it is the one that it read the first time. */
  choose(inputs: readonly Stream[]): Stream | undefined {
    if (this.trail !== undefined) {
      for (const input of inputs) if (this.trail.held.has(input.name)) return input;
    }
    for (const input of inputs) if (input.size > 0) return input;
    return undefined;
  }

  takeBack(stream: Stream): void {
    this.copies -= stream.size;
    stream.clear();
  }

  countInto(counts: Float64Array): void {
    for (let at = 0; at < this.#filledCount; at++) {
      const { index, size } = this.#filled[at]!;
      counts[index]! += size;
    }
  }

  /** The index of its stream for each copy. */
  places(): number[] {
    return this.#filled.slice(0, this.#filledCount).flatMap(({ index, size }) => Array<number>(size).fill(index));
  }

  clear(): void {
    while (this.#filledCount > 0) this.#filled[--this.#filledCount]!.clear();
    this.copies = 0;
    if (this.letters.length > 0) this.letters.length = 0;
  }
}
