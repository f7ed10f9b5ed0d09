import { isUtf8 } from 'node:buffer';
import { fromBigInt, MalformedError, type Reads } from '../expression/index.ts';
import { LIMITS } from '../expression/limits.ts';
import type { Integer } from '../expression/numbers.ts';

/** What is wanted of a value. With undefined it is only checked, and what is given for it means nothing. */
export type Want = Reads | undefined;

/** So that a value can be written as JSON, where a repeated field takes two levels. */
export const MOST_DEPTH = 250;

/** Reads the parts that Avro and Protobuf are made of. Each throws MalformedError rather than pass the end. */
export class BinaryReader {
  bytes: Buffer;
  at: number;
  end: number;
  readonly #format: string;
  #start: number;
  #valuesLeft: number = LIMITS.jsonValues;

  constructor(format: string, bytes: Buffer, start: number, end: number) {
    this.#format = format;
    this.bytes = bytes;
    this.at = this.#start = start;
    this.end = end;
  }

  fault(problem: string): MalformedError {
    return new MalformedError(`invalid ${this.#format} at byte ${Math.max(this.at - this.#start, 0)}: ${problem}`);
  }

  /** Pays for a value. Some take no bytes, so the length of a record does not bound their number. */
  count(depth: number): void {
    if (--this.#valuesLeft < 0) throw this.fault(`it has more than ${LIMITS.jsonValues} values`);
    if (depth > MOST_DEPTH) throw this.fault(`it is nested deeper than ${MOST_DEPTH} levels`);
  }

  /** Reads other bytes for a while, on the same allowance of values. */
  within<T>(part: Buffer, read: () => T): T {
    const { bytes, at, end } = this;
    const start = this.#start;
    // A fault's place is still told from the start of the whole, where the part lies in that.
    this.#start = part.buffer === bytes.buffer ? start + bytes.byteOffset - part.byteOffset : 0;
    this.bytes = part;
    this.at = 0;
    this.end = part.length;
    const result = read();
    this.#start = start;
    this.bytes = bytes;
    this.at = at;
    this.end = end;
    return result;
  }

  /** Gives where the skipped bytes start. */
  skip(length: Integer): number {
    if (length < 0) throw this.fault('a length is negative');
    if (length > this.end - this.at) throw this.fault('it ends too soon');
    this.at += length as number;
    return this.at - (length as number);
  }

  /** A varint of up to 64 bits. */
  unsigned(): Integer {
    let value = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.bytes[this.skip(1)]!;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    let long = BigInt(value);
    for (let shift = 49n; shift < 64n; shift += 7n) {
      const byte = this.bytes[this.skip(1)]!;
      long |= BigInt(byte & 127) << shift;
      if (byte < 128 && long < 2n ** 64n) return fromBigInt(long);
    }
    throw this.fault('a number has more than 64 bits');
  }

  zigzag(): Integer {
    const folded = this.unsigned();
    if (typeof folded === 'bigint') return fromBigInt((folded >> 1n) ^ -(folded & 1n));
    return folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2;
  }

  /** A copy, since the record's memory is used again. */
  take(length: Integer, want: Want): Buffer | null {
    const start = this.skip(length);
    return want === undefined ? null : Buffer.from(this.bytes.subarray(start, this.at));
  }

  text(length: Integer, want: Want): string {
    const start = this.skip(length);
    const { bytes, at: end } = this;
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at]!;
    if (bits >= 128 && !isUtf8(bytes.subarray(start, end))) throw this.fault('a string is not UTF-8');
    return want === undefined ? '' : bytes.toString('utf8', start, end);
  }
}

export function wantOfField(want: Want, name: string): Want {
  return typeof want === 'object' ? want.get(name) : want;
}

/** The elements of a list or a map are not chosen among. */
export function wantOfElements(want: Want): Want {
  return want === undefined ? undefined : 'all';
}
