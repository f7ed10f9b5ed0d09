import type { Content, SourceContent } from './content.ts';
import { Frame } from './frame.ts';

/** The copies of the current record that one stream holds. Its frames are reused from record to record. */
export class Stream {
  readonly name: string;
  readonly index: number;
  readonly frames: Frame[];
  size = 0;
  readonly #origin: SourceContent;

  constructor(name: string, index: number, origin: SourceContent) {
    this.name = name;
    this.index = index;
    this.#origin = origin;
    this.frames = [new Frame(name, origin)];
  }

  add(content: Content, parent: Frame | undefined, index: number): void {
    if (this.size === this.frames.length) this.frames.push(new Frame(this.name, this.#origin));
    const frame = this.frames[this.size++]!;
    frame.content = content;
    frame.parent = parent;
    frame.index = index;
  }

  /** Empties the stream and lets go of what the record held, so that one wide record pins no memory. */
  clear(): void {
    if (this.size > 1) this.frames.length = 1;
    const first = this.frames[0]!;
    first.content = this.#origin;
    first.parent = undefined;
    this.size = 0;
  }
}
