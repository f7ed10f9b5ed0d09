/** Zigzag varints as Kafka's records use them. Arithmetic rather than shifts, so that values may pass 32 bits. */

export function varintSize(value: number): number {
  let size = 1;
  for (let rest = value < 0 ? -2 * value - 1 : 2 * value; rest >= 128; rest = Math.floor(rest / 128)) size++;
  return size;
}

/** Returns the position after the varint. */
export function writeVarint(bytes: Uint8Array, at: number, value: number): number {
  let rest = value < 0 ? -2 * value - 1 : 2 * value;
  while (rest >= 128) {
    bytes[at++] = (rest & 127) | 128;
    rest = Math.floor(rest / 128);
  }
  bytes[at] = rest;
  return at + 1;
}

export class VarintReader {
  bytes: Uint8Array;
  at: number;

  constructor(bytes: Uint8Array, at: number) {
    this.bytes = bytes;
    this.at = at;
  }

  /** NaN when the varint is cut short or longer than ten bytes. */
  next(): number {
    const first = this.bytes[this.at++]!;
    if (first < 128) return (first >> 1) ^ -(first & 1);
    const second = this.bytes[this.at++]!;
    const low = (first & 127) | ((second & 127) << 7);
    return second < 128 ? (low >> 1) ^ -(low & 1) : this.#long(low);
  }

  #long(low: number): number {
    let half = low >> 1;
    for (let scale = 2 ** 13; scale < 2 ** 63; scale *= 128) {
      const byte = this.bytes[this.at++]!;
      half += (byte & 127) * scale;
      if (byte < 128) return low & 1 ? -half - 1 : half;
    }
    return Number.NaN;
  }
}
