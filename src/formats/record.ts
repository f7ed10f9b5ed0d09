import { VarintReader, varintSize, writeVarint } from './varint.ts';

/** A name is bytes too, so that one which is not UTF-8 survives. */
export type Header = readonly [name: Buffer, value: Buffer | null];

export interface RecordContent {
  readonly key: Buffer | null;
  readonly value: Buffer | null;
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

let viewed: { bytes: Buffer; memory: ArrayBufferLike; offset: number } = {
  bytes: EMPTY,
  memory: EMPTY.buffer,
  offset: 0,
};

/**
 * A record as positions in a buffer. From `start` to `end` lie its key, value and headers in Kafka's own layout,
 * so forwarding it is one copy. A reader reuses both the object and the buffer: to keep a record, `copy` it.
 */
export class RawRecord implements RecordPlace {
  topic = '';
  partition = 0;
  offset = 0;
  timestamp = 0;
  bytes: Buffer = EMPTY;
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
    const record = placed(place, Buffer.allocUnsafe(size));
    const { bytes } = record;
    const keyEnd = writeField(bytes, 0, key);
    const valueEnd = writeField(bytes, keyEnd, value);
    record.keyStart = keyEnd - (key?.length ?? 0);
    record.keyLength = key?.length ?? -1;
    record.valueStart = valueEnd - (value?.length ?? 0);
    record.valueLength = value?.length ?? -1;
    let at = writeVarint(bytes, valueEnd, headers.length);
    for (const [name, content] of headers) at = writeField(bytes, writeField(bytes, at, name), content);
    return record;
  }

  get size(): number {
    return this.end - this.start;
  }

  /** By default of the key, value and headers. A plain Uint8Array is much cheaper to make than a Buffer. */
  view(start = this.start, end = this.end): Uint8Array {
    // Asking a buffer for its memory is a call into the engine, and many records in a row have the same.
    if (this.bytes !== viewed.bytes)
      viewed = { bytes: this.bytes, memory: this.bytes.buffer, offset: this.bytes.byteOffset };
    return new Uint8Array(viewed.memory, viewed.offset + start, end - start);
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
      return length < 0 ? null : this.bytes.subarray(reader.at, (reader.at += length));
    };
    const headers: Header[] = [];
    for (let left = reader.next(); left > 0 && reader.at < this.end; left--) headers.push([field() ?? EMPTY, field()]);
    return headers;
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
    return this.copyInto(new RawRecord(), Buffer.allocUnsafe(this.size), 0);
  }

  /** Makes `target` a copy whose content lies in `bytes`, from `at`. */
  copyInto(target: RawRecord, bytes: Buffer, at: number): RawRecord {
    bytes.set(this.view(), at);
    target.topic = this.topic;
    target.partition = this.partition;
    target.offset = this.offset;
    target.timestamp = this.timestamp;
    target.bytes = bytes;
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

function placed(place: RecordPlace, bytes: Buffer): RawRecord {
  const record = new RawRecord();
  record.topic = place.topic;
  record.partition = place.partition;
  record.offset = place.offset;
  record.timestamp = place.timestamp;
  record.bytes = bytes;
  record.end = bytes.length;
  return record;
}

function fieldSize(field: Buffer | null): number {
  return field === null ? 1 : varintSize(field.length) + field.length;
}

function writeField(bytes: Buffer, at: number, field: Buffer | null): number {
  if (field === null) return writeVarint(bytes, at, -1);
  const start = writeVarint(bytes, at, field.length);
  bytes.set(field, start);
  return start + field.length;
}
