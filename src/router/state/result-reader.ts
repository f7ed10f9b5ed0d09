import { MalformedError, NOTHING, type Reads, toJson, type Value } from '../../expression/index.ts';
import { createDecoder } from '../../formats/index.ts';
import { RawRecord } from '../../formats/record.ts';
import { readValue } from '../../formats/typed.ts';
import { DamagedError, WireReader } from '../../formats/wire.ts';
import type { Form, SourceContent } from '../content.ts';
import type { StatefulPlan } from '../plan.ts';
import { Kind, type Mark, openMessage, readMark } from './messages.ts';
import { Parcel } from './parcel.ts';

type Decode = (parcel: Parcel) => Value;

const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const [OPENING, MIDDLE, CLOSING] = ['{"left":', ',"right":', '}'].map((text) => Buffer.from(text));

/** To the part of a route after it, a stateful rule is a source: this turns its results back into records. */
export class ResultReader {
  /** The event time of the record that was last loaded. */
  time = 0;
  readonly #origin: SourceContent;
  readonly #reader = new WireReader();
  readonly #left = new Parcel();
  readonly #right = new Parcel();
  readonly #decoders: Readonly<Record<'passed' | 'expired' | 'left' | 'right' | 'whole', Decode>>;

  constructor({ resultReads, expiredReads }: StatefulPlan, origin: SourceContent) {
    const half = (name: string): Reads => (resultReads === 'all' ? 'all' : (resultReads.get(name) ?? NOTHING));
    this.#origin = origin;
    this.#decoders = {
      passed: decoderFor(resultReads),
      expired: decoderFor(expiredReads),
      left: decoderFor(half('left')),
      right: decoderFor(half('right')),
      whole: decoderFor('all'),
    };
  }

  /** Says which stream the loaded record is for, or gives the rule's clock. Throws DamagedError or LaterFormatError. */
  load(bytes: Buffer, start: number, length: number): 'own' | 'expired' | Mark {
    const reader = this.#reader;
    const kind = openMessage(reader, bytes, start, length);
    if (kind === Kind.clock) return readMark(reader);
    this.time = reader.double();
    const result = (): Buffer => Buffer.from(bytes.subarray(start, start + length));
    if (kind === Kind.paired) this.#loadPair(result);
    else if (kind === Kind.passed) this.#loadOne(this.#decoders.passed, result());
    else if (kind === Kind.expired) this.#loadOne(this.#decoders.expired, result());
    else throw new DamagedError('it is of another kind');
    return kind === Kind.expired ? 'expired' : 'own';
  }

  #loadOne(decode: Decode, result: Buffer): void {
    const { bytes, at, end } = this.#reader;
    const parcel = this.#left.open(bytes, at, end);
    parcel.record.result = result;
    this.#origin.load(parcel.record, parcel.form);
    this.#origin.value = decode(parcel);
  }

  #loadPair(result: () => Buffer): void {
    const reader = this.#reader;
    const { bytes } = reader;
    const key = bytes.subarray(reader.filledSpan(), reader.at);
    const leftIsLater = reader.int() === 1;
    const left = this.#left.open(bytes, reader.filledSpan(), reader.at);
    const right = this.#right.open(bytes, reader.filledSpan(), reader.at);
    const form: Form = left.form === 'json' && right.form === 'json' ? 'json' : 'typed';
    const decoders = this.#decoders;
    const leftValue = (form === 'json' ? decoders.left : decoders.whole)(left);
    const rightValue = (form === 'json' ? decoders.right : decoders.whole)(right);
    const place = (leftIsLater ? left : right).record;

    // Most pairs are mapped to something else, and then their own JSON is never needed.
    const record = (): RawRecord => {
      const value = Buffer.concat([OPENING!, jsonOf(left, leftValue), MIDDLE!, jsonOf(right, rightValue), CLOSING!]);
      return Object.assign(RawRecord.of(place, { key, value, headers: [] }), { result: result() });
    };
    this.#origin.loadUnwritten({ place, key, record }, form);
    this.#origin.value = new Map().set('left', leftValue).set('right', rightValue);
  }
}

function decoderFor(reads: Reads): Decode {
  const decoders = {
    json: createDecoder({ format: 'json' }, reads),
    text: createDecoder({ format: 'text' }, reads),
    bytes: createDecoder({ format: 'bytes' }, reads),
  };
  return ({ form, record: { bytes, valueStart, valueLength }, reader }) => {
    if (valueLength < 0) return null;
    try {
      return form === 'typed'
        ? readValue(reader)
        : (decoders[form](bytes, valueStart, valueStart + valueLength) ?? null);
    } catch (error) {
      throw error instanceof MalformedError ? new DamagedError(error.message) : error;
    }
  };
}

function jsonOf({ form, record }: Parcel, value: Value): Buffer {
  const bytes = form === 'json' ? record.value() : null;
  if (bytes === null) return Buffer.from(toJson(value));
  return bytes.subarray(BYTE_ORDER_MARK.equals(bytes.subarray(0, 3)) ? 3 : 0);
}
