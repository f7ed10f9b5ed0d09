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

/** Follows brackets and strings across chunks. It checks nothing: each element is judged as a record later. */
export class Brackets {
  #depth = 0;
  #inString = false;
  #escaped = false;
  #opener: number | undefined;
  /** Whether there is anything but one array or object. */
  stray = false;

  get shape(): 'array' | 'object' | 'other' {
    if (this.stray || this.#opener === undefined || this.#depth > 0) return 'other';
    return this.#opener === OPEN_ARRAY ? 'array' : 'object';
  }

  /** The positions of the outermost brackets, and of the commas directly between them. */
  scan(chunk: Buffer): number[] {
    const cuts: number[] = [];
    for (let at = 0; at < chunk.length && !this.stray; at++) if (this.#isCut(chunk[at]!)) cuts.push(at);
    return cuts;
  }

  #isCut(byte: number): boolean {
    if (this.#inString) {
      this.#inString = this.#escaped || byte !== QUOTE;
      this.#escaped = !this.#escaped && byte === BACKSLASH;
      return false;
    }
    if (this.#depth === 0) {
      if (isBlank(byte)) return false;
      this.stray = this.#opener !== undefined || !OPENERS.has(byte);
      this.#opener = byte;
    }
    this.#inString = byte === QUOTE;
    if (OPENERS.has(byte)) return ++this.#depth === 1;
    if (CLOSERS.has(byte)) return --this.#depth === 0;
    return byte === COMMA && this.#depth === 1;
  }
}
