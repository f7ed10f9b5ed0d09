import { takeBuffer } from './buffers.ts';

/** Above the largest batch that a broker accepts by default, which a fetch returns whatever its own limit. */
const MOST_FRAME_BYTES = 128 * 1024 * 1024;

/** Puts length-prefixed replies together from a socket's chunks, copying each byte once. */
export class FrameReader {
  readonly #onFrame: (frame: Buffer) => void;
  readonly #prefix = Buffer.alloc(4);
  #target: Buffer = this.#prefix;
  #filled = 0;

  /** Each frame lies in a buffer of its own, from `takeBuffer`. */
  constructor(onFrame: (frame: Buffer) => void) {
    this.#onFrame = onFrame;
  }

  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      const copied = chunk.copy(this.#target, this.#filled, at);
      at += copied;
      this.#filled += copied;
      if (this.#filled === this.#target.length) this.#complete();
    }
  }

  #complete(): void {
    const done = this.#target;
    this.#filled = 0;
    if (done !== this.#prefix) {
      this.#target = this.#prefix;
      this.#onFrame(done);
      return;
    }
    const size = done.readInt32BE(0);
    if (size < 4 || size > MOST_FRAME_BYTES) {
      throw new RangeError("the reply is not in Kafka's protocol; is this the right port, or does it want TLS?");
    }
    this.#target = takeBuffer(size).subarray(0, size);
  }
}
