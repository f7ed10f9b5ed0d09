/** Zigzag varints as Kafka's records use them. Past 31 bits, arithmetic takes the place of shifts. */

const SHIFTABLE = 2 ** 30;

export function varintSize(value: number): number {
  if (value < 64 && value >= -64) return 1;
  if (value < 8192 && value >= -8192) return 2;
  let size = 1;
  for (let rest = value < 0 ? -2 * value - 1 : 2 * value; rest >= 128; rest = Math.floor(rest / 128)) size++;
  return size;
}

/** Returns the position after the varint. */
export function writeVarint(bytes: Uint8Array, at: number, value: number): number {
  if (value >= SHIFTABLE || value <= -SHIFTABLE) return writeLong(bytes, at, value);
  let rest = (value << 1) ^ (value >> 31);
  for (; rest >= 128; rest >>= 7) bytes[at++] = rest | 128;
  bytes[at] = rest;
  return at + 1;
}

function writeLong(bytes: Uint8Array, at: number, value: number): number {
  let rest = value < 0 ? -2 * value - 1 : 2 * value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[at++] = (rest & 127) | 128;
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
