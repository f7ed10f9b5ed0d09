/** Up to this length, a loop beats a call into the engine. */
const SHORT = 40;
// oxlint-disable-next-line typescript/unbound-method -- V8 would look it up on every call.
const { set } = Uint8Array.prototype;

/** A buffer, with what makes copying from it quick. Asking a buffer for its memory is a call into the engine. */
export class Bytes {
  readonly buffer: Buffer;
  readonly words: DataView;
  /** V8 looks up a Buffer's length on every use. */
  readonly length: number;
  readonly #memory: ArrayBufferLike;
  readonly #offset: number;

  /** New memory, with whatever content it had. */
  static of(length: number): Bytes {
    return new Bytes(Buffer.allocUnsafeSlow(length));
  }

  constructor(buffer: Buffer) {
    this.buffer = buffer;
    this.length = buffer.length;
    this.#memory = buffer.buffer;
    this.#offset = buffer.byteOffset;
    this.words = new DataView(this.#memory, this.#offset, buffer.length);
  }

  /** A plain Uint8Array is much cheaper to make than a Buffer. */
  view(start: number, end: number): Uint8Array {
    return new Uint8Array(this.#memory, this.#offset + start, end - start);
  }

  text(start: number, end: number): string {
    return this.buffer.toString('utf8', start, end);
  }

  /** Copies a range of `source` to `at`, and gives the position after it. */
  put(at: number, source: Bytes, start: number, end: number): number {
    if (end - start > SHORT) return this.putAll(at, source.view(start, end));
    for (; start + 4 <= end; start += 4, at += 4) this.words.setInt32(at, source.words.getInt32(start, true), true);
    while (start < end) this.buffer[at++] = source.buffer[start++]!;
    return at;
  }

  putAll(at: number, source: Uint8Array): number {
    set.call(this.buffer, source, at);
    return at + source.length;
  }

  /** Whether a range of `other` lies here too, from `at`. */
  has(at: number, other: Bytes, start: number, end: number): boolean {
    for (; start + 4 <= end; start += 4, at += 4) {
      if (this.words.getInt32(at, true) !== other.words.getInt32(start, true)) return false;
    }
    while (start < end) if (this.buffer[at++] !== other.buffer[start++]) return false;
    return true;
  }
}

export const NO_BYTES = Bytes.of(0);
