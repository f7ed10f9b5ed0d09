import type { Value } from '../expression/index.ts';
import { encodeValue } from '../formats/index.ts';
import { RawRecord, type Header } from '../formats/record.ts';

/** What a record holds at some point of a route. Each part is worked out when first asked for. */
export abstract class Content {
  value: Value = null;
  tombstone = false;
  timestamp = 0;
  #keyText: string | null | undefined;
  #headerTexts: ReadonlyMap<string, string> | undefined;

  abstract key(): Buffer | null;
  abstract headers(): readonly Header[];
  abstract valueBytes(): Buffer | null;
  /** Throws EvaluationError for a value that cannot be written. */
  abstract record(): RawRecord;

  keyText(): string | null {
    if (this.#keyText === undefined) this.#keyText = this.key()?.toString() ?? null;
    return this.#keyText;
  }

  headerTexts(): ReadonlyMap<string, string> {
    this.#headerTexts ??= new Map(this.headers().map(([name, value]) => [name.toString(), value?.toString() ?? '']));
    return this.#headerTexts;
  }

  protected forgetTexts(): void {
    this.#keyText = undefined;
    this.#headerTexts = undefined;
  }
}

/** The record as it was read. A router has one, and loads each record into it. */
export class SourceContent extends Content {
  #record = new RawRecord();

  load(record: RawRecord): void {
    this.#record = record;
    this.value = null;
    this.tombstone = record.valueLength < 0;
    this.timestamp = record.timestamp;
    this.forgetTexts();
  }

  key(): Buffer | null {
    return this.#record.key();
  }

  headers(): readonly Header[] {
    return this.#record.headers();
  }

  valueBytes(): Buffer | null {
    return this.#record.value();
  }

  record(): RawRecord {
    return this.#record;
  }
}

/** A map's result. Whatever is not set on it comes from the content before the map, byte for byte. */
export class MappedContent extends Content {
  newKey: Buffer | null | undefined;
  newHeaders: readonly Header[] | undefined;
  readonly #before: Content;
  readonly #source: RawRecord;
  #valueChanged = false;
  #valueBytes: Buffer | undefined;
  #record: RawRecord | undefined;

  constructor(before: Content, source: RawRecord) {
    super();
    this.#before = before;
    this.#source = source;
    this.value = before.value;
    this.tombstone = before.tombstone;
    this.timestamp = before.timestamp;
  }

  setValue(value: Value): void {
    this.value = value;
    this.tombstone = false;
    this.#valueChanged = true;
  }

  setTombstone(): void {
    this.value = null;
    this.tombstone = true;
  }

  key(): Buffer | null {
    return this.newKey === undefined ? this.#before.key() : this.newKey;
  }

  headers(): readonly Header[] {
    return this.newHeaders ?? this.#before.headers();
  }

  valueBytes(): Buffer | null {
    if (this.tombstone) return null;
    return this.#valueChanged ? (this.#valueBytes ??= encodeValue(this.value)) : this.#before.valueBytes();
  }

  record(): RawRecord {
    const { topic, partition, offset } = this.#source;
    this.#record ??= RawRecord.of(
      { topic, partition, offset, timestamp: this.timestamp },
      { key: this.key(), value: this.valueBytes(), headers: this.headers() },
    );
    return this.#record;
  }
}
