import { MalformedError } from '../../expression/index.ts';
import { createFieldLocator, type Spans } from '../../expression/json/read.ts';
import type { Entry } from '../contract.ts';
import { quoted, Refusal } from '../refusal.ts';
import { cellText } from './cells.ts';
import type { Change } from './rules.ts';
import type { Table } from './table.ts';

const SMALL_N = 0x6e;

/** Finds where each of a table's columns lies in one row's JSON, decoding nothing. */
export class Fields implements Spans {
  /** By column. An absent field starts at -1. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** By column: 1 for a string of ASCII with no escape. */
  readonly plainStrings: Uint8Array;
  /** The memory that holds the row, as bytes and as words. */
  json: Buffer = Buffer.alloc(0);
  jsonWords: DataView = new DataView(new ArrayBuffer(0));
  #last: Buffer | undefined;
  #lastOffset = 0;
  readonly #table: Table;
  readonly #locate: ReturnType<typeof createFieldLocator>;

  constructor(table: Table) {
    this.#table = table;
    this.starts = new Int32Array(table.columns.length);
    this.ends = new Int32Array(table.columns.length);
    this.plainStrings = new Uint8Array(table.columns.length);
    this.#locate = createFieldLocator(
      table.columns.map(({ name }) => name),
      this,
    );
  }

  load({ extra: { json }, delivery: { record } }: Entry<Change>): Refusal | undefined {
    try {
      const found =
        json === undefined
          ? this.#locateIn(record.bytes, record.valueStart, record.valueLength)
          : this.#locateIn(Buffer.from(json), 0, Buffer.byteLength(json));
      if (found > 0) return undefined;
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
    if (this.json[start] === SMALL_N) return null;
    return cellText(this.#table.columns[column]!, this.json.subarray(start, this.ends[column]));
  }

  /** Small buffers share their memory, and views of all of it are made once for many rows. */
  #locateIn(bytes: Buffer, start: number, length: number): number {
    // Asking a buffer for its memory and offset is a call into the engine, so that too is done once for many rows.
    if (bytes !== this.#last) {
      this.#last = bytes;
      this.#lastOffset = bytes.byteOffset;
      if (bytes.buffer !== this.json.buffer) {
        this.jsonWords = new DataView(bytes.buffer);
        this.json = Buffer.from(bytes.buffer);
      }
    }
    return this.#locate(this.json, this.#lastOffset + start, this.#lastOffset + start + length);
  }
}
