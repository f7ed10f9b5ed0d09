/** The primitives of the formats that a route keeps in its own topics. */

import { Bytes, NO_BYTES } from './bytes.ts';
import { RawRecord } from './record.ts';
import { VarintReader, varintSize, writeVarint } from './varint.ts';

/** The bytes are not what this release, or any earlier one, writes. */
export class DamagedError extends Error {}

/** Leaves room for the lengths of the key and the value, which are known last. */
const LENGTHS_BYTES = 10;
const FIRST_BYTES = 64 * 1024;
/** Below this, a loop beats a call into the engine. */
const SHORT = 32;

/** Builds one record after another in the same memory. */
export class WireWriter {
  readonly #record = new RawRecord();
  #memory = Bytes.of(FIRST_BYTES);
  #bytes = this.#memory.buffer;
  #at = 0;
  #key: string | null = null;
  #keyLength = -1;
  #valueStart = 0;

  /** The length of the value so far. */
  get size(): number {
    return this.#at - this.#valueStart;
  }

  start(key: string | null): this {
    this.#key = key;
    this.#keyLength = key === null ? -1 : byteLengthOf(key);
    this.#at = 0;
    this.#reserve(LENGTHS_BYTES + this.#keyLength + 1);
    this.#at = this.#valueStart = LENGTHS_BYTES + Math.max(this.#keyLength, 0);
    return this;
  }

  /** A whole number below 2^52. */
  int(value: number): this {
    this.#reserve(10);
    this.#at = writeVarint(this.#bytes, this.#at, value);
    return this;
  }

  double(value: number): this {
    this.#reserve(8);
    this.#memory.words.setFloat64(this.#at, value);
    this.#at += 8;
    return this;
  }

  text(text: string): this {
    const length = byteLengthOf(text);
    this.int(length).#reserve(length);
    this.#at = this.#putText(text, length, this.#at);
    return this;
  }

  raw(source: Bytes, start: number, end: number): this {
    this.#reserve(end - start);
    this.#at = this.#memory.put(this.#at, source, start, end);
    return this;
  }

  blob(source: Bytes, start: number, end: number): this {
    return this.int(end - start).raw(source, start, end);
  }

  /** In place of a blob. */
  absent(): this {
    return this.int(-1);
  }

  /** The record, which is valid until the next `start`. With nothing written, it is a tombstone. */
  finish(): RawRecord {
    const record = this.#record;
    const keyBytes = Math.max(this.#keyLength, 0);
    record.valueLength = this.size || -1;
    // No headers.
    this.int(0);
    record.memory = this.#memory;
    record.end = this.#at;
    record.valueStart = this.#valueStart;
    record.keyLength = this.#keyLength;
    record.keyStart = record.valueStart - varintSize(record.valueLength) - keyBytes;
    record.start = record.keyStart - varintSize(record.keyLength);
    writeVarint(this.#bytes, record.start, record.keyLength);
    writeVarint(this.#bytes, this.#putText(this.#key ?? '', keyBytes, record.keyStart), record.valueLength);
    return record;
  }

  #putText(text: string, length: number, at: number): number {
    if (length > SHORT || length !== text.length) return at + this.#bytes.write(text, at);
    for (let index = 0; index < length; index++) this.#bytes[at + index] = text.charCodeAt(index);
    return at + length;
  }

  #reserve(length: number): void {
    if (this.#at + length > this.#bytes.length) this.#grow(2 * (this.#at + length));
  }

  #grow(length: number): void {
    this.#memory = Bytes.of(length);
    this.#bytes.copy(this.#memory.buffer, 0, 0, this.#at);
    this.#bytes = this.#memory.buffer;
  }
}

function byteLengthOf(text: string): number {
  if (text.length > SHORT) return Buffer.byteLength(text);
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) > 127) return Buffer.byteLength(text);
  return text.length;
}

/** Reads what a WireWriter wrote. Throws DamagedError rather than pass its end. */
export class WireReader {
  memory = NO_BYTES;
  end = 0;
  readonly #varints = new VarintReader(NO_BYTES.buffer, 0);

  get at(): number {
    return this.#varints.at;
  }

  open(memory: Bytes, start: number, end: number): this {
    if (memory !== this.memory) {
      this.memory = memory;
      this.#varints.bytes = memory.buffer;
    }
    this.#varints.at = start;
    this.end = end;
    return this;
  }

  int(): number {
    const value = this.#varints.next();
    if (this.at > this.end || Number.isNaN(value)) throw new DamagedError('it is cut short');
    return value;
  }

  double(): number {
    return this.memory.words.getFloat64(this.#skip(8));
  }

  /** Passes over a blob or a text, which then ends at `at`. Gives its start, or -1 if it is absent. */
  span(): number {
    const length = this.int();
    return length === -1 ? -1 : this.#skip(length);
  }

  /** As `span`, for one that must be there. */
  filledSpan(): number {
    return this.#skip(this.int());
  }

  text(): string {
    return this.memory.text(this.filledSpan(), this.at);
  }

  #skip(length: number): number {
    const start = this.at;
    if (length < 0 || start + length > this.end) throw new DamagedError('it is cut short');
    this.#varints.at += length;
    return start;
  }
}
