/** A record on its way through a stateful rule: where it came from, what it holds now, and how to decode that. */

import type { Value } from '../../expression/index.ts';
import { RawRecord } from '../../formats/record.ts';
import { writeValue } from '../../formats/typed.ts';
import { DamagedError, WireReader, type WireWriter } from '../../formats/wire.ts';
import { type Form, FORMS } from '../content.ts';

export interface Packing {
  /** What a dead letter would hold, and by which path it would be redriven. */
  readonly source: RawRecord;
  readonly path: string;
  /** `source` itself, unless a map has touched it. */
  readonly record: RawRecord;
  readonly form: Form;
  /** Written only in the form `typed`. Any other is decoded again from its bytes, as far as it is read. */
  readonly value: Value;
}

export function writeParcel(writer: WireWriter, { source, path, record, form, value }: Packing): WireWriter {
  writer.text(source.topic).text(path).int(source.partition).int(source.offset).double(source.timestamp);
  writer.blob(source.view()).blob(source.result);
  if (record === source) writer.blob(undefined);
  else writer.blob(record.view()).double(record.timestamp);
  writer.int(FORMS.indexOf(form));
  if (form === 'typed') writeValue(writer, value);
  return writer;
}

/** A parcel where it lies. One object serves parcel after parcel. */
export class Parcel {
  form: Form = 'bytes';
  /** At the typed value, if there is one. */
  readonly reader = new WireReader();
  readonly #source = new RawRecord();
  readonly #mapped = new RawRecord();
  #isMapped = false;
  #topicBytes = Buffer.alloc(0);
  #path: readonly [number, number] = [0, 0];
  #result: readonly [number, number] | undefined;

  /** What it holds now. Valid as long as its bytes are, and until the next `open`. */
  get record(): RawRecord {
    return this.#isMapped ? this.#mapped : this.#source;
  }

  get path(): string {
    return this.reader.bytes.toString('utf8', ...this.#path);
  }

  /** Throws DamagedError. */
  open(bytes: Buffer, start: number, end: number): this {
    const reader = this.reader.open(bytes, start, end);
    const source = this.#source;
    this.#readTopic(reader.filledSpan(), reader.at);
    this.#path = [reader.filledSpan(), reader.at];
    source.partition = reader.int();
    source.offset = reader.int();
    source.timestamp = reader.double();
    pointAt(source, bytes, reader.filledSpan(), reader.at);
    const resultStart = reader.span();
    this.#result = resultStart < 0 ? undefined : [resultStart, reader.at];

    const mappedStart = reader.span();
    this.#isMapped = mappedStart >= 0;
    if (this.#isMapped) {
      const { topic, partition, offset } = source;
      pointAt(this.#mapped, bytes, mappedStart, reader.at);
      Object.assign(this.#mapped, { topic, partition, offset, timestamp: reader.double() });
    }
    const form = FORMS[reader.int()];
    if (form === undefined) throw new DamagedError('its record has an unknown form');
    this.form = form;
    return this;
  }

  /** A copy of the record as it was before any map. */
  source(): RawRecord {
    const source = this.#source.copy();
    source.result = this.#result && Buffer.from(this.reader.bytes.subarray(...this.#result));
    return source;
  }

  /** Parcel after parcel has the same topic, and comparing is cheaper than decoding. */
  #readTopic(start: number, end: number): void {
    const { bytes } = this.reader;
    const known = this.#topicBytes;
    let same = known.length === end - start;
    for (let at = 0; same && at < known.length; at++) same = known[at] === bytes[start + at];
    if (same) return;
    this.#topicBytes = Buffer.from(bytes.subarray(start, end));
    this.#source.topic = this.#topicBytes.toString();
  }
}

const fields = new WireReader();

function pointAt(record: RawRecord, bytes: Buffer, start: number, end: number): void {
  fields.open(bytes, start, end);
  record.bytes = bytes;
  record.start = start;
  record.end = end;
  const keyStart = fields.span();
  record.keyLength = keyStart < 0 ? -1 : fields.at - keyStart;
  record.keyStart = keyStart < 0 ? fields.at : keyStart;
  const valueStart = fields.span();
  record.valueLength = valueStart < 0 ? -1 : fields.at - valueStart;
  record.valueStart = valueStart < 0 ? fields.at : valueStart;
}
