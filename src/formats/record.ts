import { Bytes, NO_BYTES } from '../expression/bytes.ts';
import { VarintReader, varintSize, writeVarint } from './varint.ts';

/** A name is bytes too, so that one which is not UTF-8 survives. */
export type Header = readonly [name: Buffer, value: Buffer | null];

export interface RecordContent {
  readonly key: Uint8Array | null;
  readonly value: Uint8Array | null;
  readonly headers: readonly Header[];
}

export interface RecordPlace {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** Epoch milliseconds. */
  readonly timestamp: number;
}

const EMPTY = Buffer.alloc(0);

/** Small records share their memory, as making a buffer costs more than filling one. */
const SLAB_BYTES = 16 * 1024;
let slab = NO_BYTES;
let slabUsed = 0;

/**
 * A record as positions in a buffer. From `start` to `end` lie its key, value and headers in Kafka's own layout,
 * so forwarding it is one copy. A reader reuses both the object and the buffer: to keep a record, `copy` it.
 */
export class RawRecord implements RecordPlace {
  topic = '';
  partition = 0;
  offset = 0;
  timestamp = 0;
  memory = NO_BYTES;
  start = 0;
  end = 0;
  keyStart = 0;
  /** -1 for a null key. */
  keyLength = -1;
  valueStart = 0;
  /** -1 for a tombstone. */
  valueLength = -1;
  /**
   * For what a stateful rule gave, the message that it came in, which is never changed or reused. Many such records
   * can have one place, and only this has the value's types.
   */
  result: Buffer | undefined;
  #kept: RawRecord | undefined;

  static of(place: RecordPlace, { key, value, headers }: RecordContent): RawRecord {
    let size = fieldSize(key) + fieldSize(value) + varintSize(headers.length);
    for (const [name, content] of headers) size += fieldSize(name) + fieldSize(content);
    const record = placed(place, size);
    const { memory } = record;
    const keyEnd = writeField(memory, record.start, key);
    const valueEnd = writeField(memory, keyEnd, value);
    record.keyStart = keyEnd - (key?.length ?? 0);
    record.keyLength = key?.length ?? -1;
    record.valueStart = valueEnd - (value?.length ?? 0);
    record.valueLength = value?.length ?? -1;
    let at = writeVarint(memory.buffer, valueEnd, headers.length);
    for (const [name, content] of headers) at = writeField(memory, writeField(memory, at, name), content);
    return record;
  }

  get size(): number {
    return this.end - this.start;
  }

  get bytes(): Buffer {
    return this.memory.buffer;
  }

  /** By default of the key, value and headers. */
  view(start = this.start, end = this.end): Uint8Array {
    return this.memory.view(start, end);
  }

  key(): Buffer | null {
    return this.keyLength < 0 ? null : this.bytes.subarray(this.keyStart, this.keyStart + this.keyLength);
  }

  value(): Buffer | null {
    return this.valueLength < 0 ? null : this.bytes.subarray(this.valueStart, this.valueStart + this.valueLength);
  }

  headers(): Header[] {
    const reader = new VarintReader(this.bytes, this.valueStart + Math.max(this.valueLength, 0));
    const field = (): Buffer | null => {
      const length = reader.next();
      // A length that lies must not show the next record's bytes.
      return length >= 0 ? this.bytes.subarray(reader.at, Math.min((reader.at += length), this.end)) : null;
    };
    const headers: Header[] = [];
    for (let left = reader.next(); left > 0 && reader.at < this.end; left--) headers.push([field() ?? EMPTY, field()]);
    return headers;
  }

  /** A new record with the same key and headers. */
  withValue(value: Uint8Array): RawRecord {
    const keyEnd = this.keyStart + Math.max(this.keyLength, 0);
    const valueEnd = this.valueStart + Math.max(this.valueLength, 0);
    const record = placed(this, keyEnd - this.start + fieldSize(value) + this.end - valueEnd);
    const { memory, start } = record;
    const headersAt = writeField(memory, memory.put(start, this.memory, this.start, keyEnd), value);
    memory.put(headersAt, this.memory, valueEnd, this.end);
    record.keyStart = start + this.keyStart - this.start;
    record.keyLength = this.keyLength;
    record.valueStart = headersAt - value.length;
    record.valueLength = value.length;
    return record;
  }

  /** A copy of a source record, made once however many deliveries and dead letters ask for it. */
  keep(): RawRecord {
    if (this.#kept?.isAt(this)) return this.#kept;
    const kept = this.copy();
    return (this.#kept = kept.#kept = kept);
  }

  isAt({ topic, partition, offset, result }: RecordPlace & Pick<RawRecord, 'result'>): boolean {
    return this.offset === offset && this.partition === partition && this.topic === topic && this.result === result;
  }

  copy(): RawRecord {
    const copy = placed(this, this.size);
    return this.copyInto(copy, copy.memory, copy.start);
  }

  /** Makes `target` a copy whose content lies in `memory`, from `at`. */
  copyInto(target: RawRecord, memory: Bytes, at: number): RawRecord {
    memory.put(at, this.memory, this.start, this.end);
    target.topic = this.topic;
    target.partition = this.partition;
    target.offset = this.offset;
    target.timestamp = this.timestamp;
    target.memory = memory;
    target.start = at;
    target.end = at + this.size;
    target.keyStart = this.keyStart - this.start + at;
    target.keyLength = this.keyLength;
    target.valueStart = this.valueStart - this.start + at;
    target.valueLength = this.valueLength;
    target.result = this.result;
    target.#kept = undefined;
    return target;
  }
}

/** A record with new room for its content. */
function placed(place: RecordPlace, size: number): RawRecord {
  const record = new RawRecord();
  record.topic = place.topic;
  record.partition = place.partition;
  record.offset = place.offset;
  record.timestamp = place.timestamp;
  if (size > SLAB_BYTES / 4) record.memory = Bytes.of(size);
  else {
    if (slabUsed + size > slab.length) [slab, slabUsed] = [Bytes.of(SLAB_BYTES), 0];
    record.memory = slab;
    record.start = slabUsed;
    slabUsed += size;
  }
  record.end = record.start + size;
  return record;
}

function fieldSize(field: Uint8Array | null): number {
  return field === null ? 1 : varintSize(field.length) + field.length;
}

function writeField(memory: Bytes, at: number, field: Uint8Array | null): number {
  const start = writeVarint(memory.buffer, at, field === null ? -1 : field.length);
  return field === null ? start : memory.putAll(start, field);
}
