const OPENERS = new Set(Buffer.from('[{'));
const CLOSERS = new Set(Buffer.from(']}'));
const [QUOTE, BACKSLASH, COMMA, OPEN_ARRAY] = Buffer.from('"\\,[');

export function isBlank(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

export function trimmed(bytes: Buffer): Buffer {
  return bytes.subarray(
    Math.max(
      bytes.findIndex((byte) => !isBlank(byte)),
      0,
    ),
    bytes.findLastIndex((byte) => !isBlank(byte)) + 1,
  );
}

/** Follows brackets and strings from piece to piece. It checks nothing: each value is judged as a record later. */
export class Brackets {
  depth = 0;
  inString = false;
  #escaped = false;
  #opener: number | undefined;
  /** Where in the last piece there was first anything but the one array or object. */
  strayAt: number | undefined;

  get isArray(): boolean {
    return this.#opener === OPEN_ARRAY;
  }

  /** The positions of the outermost brackets, and of the commas directly between them. */
  scan(piece: Buffer): number[] {
    const cuts: number[] = [];
    for (let at = 0; at < piece.length && this.strayAt === undefined; at++)
      if (this.#isCut(piece[at]!, at)) cuts.push(at);
    return cuts;
  }

  #isCut(byte: number, at: number): boolean {
    if (this.inString) {
      this.inString = this.#escaped || byte !== QUOTE;
      this.#escaped = !this.#escaped && byte === BACKSLASH;
      return false;
    }
    if (this.depth === 0) {
      if (isBlank(byte)) return false;
      if (this.#opener !== undefined || !OPENERS.has(byte)) {
        this.strayAt = at;
        return false;
      }
      this.#opener = byte;
    }
    this.inString = byte === QUOTE;
    if (OPENERS.has(byte)) return ++this.depth === 1;
    if (CLOSERS.has(byte)) return --this.depth === 0;
    return byte === COMMA && this.depth === 1;
  }
}
