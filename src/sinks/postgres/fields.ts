import { MalformedError } from '../../expression/index.ts';
import { quotedText } from '../../expression/json/scalars.ts';
import { Scanner } from '../../expression/json/scan.ts';
import type { Entry } from '../contract.ts';
import { quoted, Refusal } from '../refusal.ts';
import { cellText } from './cells.ts';
import type { Change } from './rules.ts';
import type { Table } from './table.ts';

const QUOTE = 0x22;
const LETTER_N = 0x6e;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

/** Finds where each of a table's columns lies in one row's JSON, decoding nothing. */
export class Fields extends Scanner {
  /** By column. An absent field starts at -1. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** By column: 1 for a string of ASCII with no escape. */
  readonly plainStrings: Uint8Array;
  /** The memory that holds the row, as bytes and as words. */
  json: Buffer = Buffer.alloc(0);
  jsonWords: DataView = new DataView(new ArrayBuffer(0));
  #memory: ArrayBufferLike | undefined;
  readonly #table: Table;
  readonly #names: readonly Buffer[];

  constructor(table: Table) {
    super();
    this.#table = table;
    this.#names = table.columns.map(({ name }) => Buffer.from(name));
    this.starts = new Int32Array(table.columns.length);
    this.ends = new Int32Array(table.columns.length);
    this.plainStrings = new Uint8Array(table.columns.length);
  }

  load({ extra: { json }, delivery: { record } }: Entry<Change>): Refusal | undefined {
    if (json === undefined) this.#openIn(record.bytes, record.valueStart, record.valueLength);
    else this.#openIn(Buffer.from(json), 0, Buffer.byteLength(json));
    try {
      if (this.#locate() > 0) return undefined;
      return new Refusal('Rejected', `the record has no field for any column of ${quoted(this.#table.name)}`);
    } catch (error) {
      if (error instanceof MalformedError) return new Refusal('Rejected', error.message);
      throw error;
    }
  }

  /** Null for JSON's null, and undefined for an absent field. */
  text(column: number): string | null | undefined | Refusal {
    const start = this.starts[column]!;
    if (start < 0) return undefined;
    if (this.bytes[start] === LETTER_N) return null;
    return cellText(this.#table.columns[column]!, this.bytes.subarray(start, this.ends[column]));
  }

  /** Small buffers share their memory, and views of all of it are made once for many rows. */
  #openIn({ buffer, byteOffset }: Buffer, start: number, length: number): void {
    if (buffer !== this.#memory) {
      this.#memory = buffer;
      this.jsonWords = new DataView(buffer);
      this.json = Buffer.from(buffer);
    }
    this.open(this.json, byteOffset + start, byteOffset + start + length);
  }

  /** Gives the number of fields that are columns. */
  #locate(): number {
    const { starts, ends } = this;
    for (let column = 0; column < starts.length; column++) starts[column] = -1;
    const marked = this.peek(this.start) === BYTE_ORDER_MARK[0];
    let at = this.skipSpace(marked ? this.start + BYTE_ORDER_MARK.length : this.start);
    if (this.peek(at) !== OPEN_BRACE) throw this.unexpected(at, 'an object');
    at = this.enter(at, 1);
    let found = 0;
    for (let likely = 0, more = this.peek(at) !== CLOSE_BRACE; more;) {
      const keyEnd = this.skipKey(at);
      const column = this.#columnOf(at, keyEnd, likely);
      const start = this.skipColon(keyEnd);
      const end = this.skipValue(start, 1);
      if (column >= 0) {
        starts[column] = start;
        ends[column] = end;
        this.plainStrings[column] = this.plain && this.bytes[start] === QUOTE ? 1 : 0;
        likely = column + 1;
        found++;
      }
      at = this.skipSpace(end);
      more = this.peek(at) !== CLOSE_BRACE;
      if (more) at = this.skipComma(at, "',' or '}'");
    }
    at = this.skipSpace(at + 1);
    if (at < this.end) throw this.unexpected(at, 'the end');
    return found;
  }

  /** Fields tend to come in the order of the columns, so the search starts at the `likely` one. */
  #columnOf(start: number, end: number, likely: number): number {
    const { bytes } = this;
    if (!this.plain) {
      const key = quotedText(bytes, start, end);
      return this.#table.columns.findIndex(({ name }) => name === key);
    }
    const names = this.#names;
    const length = end - start - 2;
    for (let tried = 0, column = likely; tried < names.length; tried++, column++) {
      if (column === names.length) column = 0;
      const name = names[column]!;
      if (name.length !== length) continue;
      let same = 0;
      while (same < length && name[same] === bytes[start + 1 + same]) same++;
      if (same === length) return column;
    }
    return -1;
  }
}
