// Runs the WebAssembly scanner. Scanning is synchronous, so all share one, and its tape is valid until the next scan.
import { Bytes, NO_BYTES } from '../bytes.ts';
import { MalformedError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { loadWasm } from '../load-wasm.ts';
import { describeFault } from './faults.ts';
import * as L from './layout.ts';
import type { Selection, Want } from './selection.ts';

interface Exports {
  readonly scan: (start: number, end: number, want: number, depth: number, tapeAt: number, tokens: number) => number;
  readonly edit: (document: number, names: number, values: number, table: number, to: number) => number;
  readonly slotOf: (start: number, length: number) => number;
}

const PAGE_BYTES = 64 * 1024;
/** Past this, all selections are forgotten, and loaded again as they are used. */
const MOST_SELECTION_BYTES = 1024 * 1024;

const { memory, scan: run, edit, slotOf } = loadWasm<Exports>('json-scanner');
const texts = Array.from({ length: L.TEXT_SLOTS }, () => '');

const codesByLength = Array.from({ length: L.TEXT_BYTES + 1 }, (_, length) => Array.from({ length }, () => 0));

class Scanner {
  bytes = Buffer.from(memory.buffer);
  ints = new Int32Array(memory.buffer);
  doubles = new Float64Array(memory.buffer);
  /** Where the last document lies. */
  documentAt = 0;
  #memory = new Bytes(this.bytes);
  /** The end of the selections. */
  #freeAt: number = L.FREE_AT;
  #era = 0;
  #source = NO_BYTES;
  #steady = NO_BYTES;
  /** The range of the steady bytes that is in the window. */
  #windowStart = 0;
  #windowEnd = 0;

  /** Until the next call, these bytes will not change. Many documents in them are then copied in at once. */
  relyOn(steady: Bytes): void {
    this.#steady = steady;
    this.#windowEnd = 0;
  }

  /** Checks a whole document, and gives the index in `ints` of its first token. */
  scan(source: Buffer, start: number, end: number, want: Want): number {
    const wanted = typeof want === 'number' ? want : want.era === this.#era ? want.address : this.#load(want);
    if (end - start > LIMITS.jsonBytes) throw new MalformedError(`the JSON is over ${LIMITS.jsonBytes / 2 ** 20} MiB`);
    const tapeAt = (this.#freeAt + end - start + L.PADDING) & -L.TOKEN_BYTES;
    const tokens = Math.min(end - start + 2, LIMITS.jsonValues);
    this.#reserve(tapeAt + tokens * L.TOKEN_BYTES);
    const from = (this.documentAt = this.#bringIn(source, start, end));
    const to = from + end - start;
    const fault = run(from, to, wanted, LIMITS.jsonDepth, tapeAt, tokens);
    if (fault === 0) return tapeAt >> 2;
    const at = this.ints[L.FAULT_AT >> 2]!;
    const problem = describeFault(fault, at < to ? this.bytes[at] : undefined);
    throw new MalformedError(`invalid JSON at byte ${at - from}: ${problem}`);
  }

  /** As `edit` in wasm/edit.ts. `values` end at `valuesEnd`. The result is valid until the next scan. */
  edit(
    source: Buffer,
    start: number,
    end: number,
    names: Bytes,
    values: Bytes,
    valuesEnd: number,
  ): Uint8Array | undefined {
    const namesAt = this.#freeAt + end - start;
    const valuesAt = namesAt + names.length;
    const tableAt = (valuesAt + valuesEnd + L.PADDING) & -L.CHANGE_BYTES;
    // A name takes three bytes at least.
    const to = tableAt + Math.ceil(names.length / 3) * L.CHANGE_BYTES;
    this.#reserve(to + end - start + 2 * names.length + valuesEnd + L.PADDING);
    this.#memory.put(namesAt, names, 0, names.length);
    this.#memory.put(valuesAt, values, 0, valuesEnd);
    const resultEnd = edit(this.#bringIn(source, start, end), namesAt, valuesAt, tableAt, to);
    return resultEnd === 0 ? undefined : this.#memory.view(to, resultEnd);
  }

  /** Keys and the values that routes test repeat endlessly, and finding one again is far cheaper than making it. */
  plainText(start: number, end: number): string {
    if (end - start > L.TEXT_BYTES) return this.bytes.toString('latin1', start, end);
    const slot = slotOf(start, end - start);
    if (slot === L.NO_TEXT_SLOT) return this.#shortText(start, end);
    return slot >= 0 ? texts[slot]! : (texts[~slot] = this.#shortText(start, end));
  }

  /** For so few characters, this is quicker than Buffer.toString. */
  #shortText(start: number, end: number): string {
    const codes = codesByLength[end - start]!;
    for (let index = 0; index < codes.length; index++) codes[index] = this.bytes[start + index]!;
    return String.fromCharCode(...codes);
  }

  /** Gives the document's address. */
  #bringIn(source: Buffer, start: number, end: number): number {
    if (source === this.#steady.buffer && end - start <= L.WINDOW_BYTES / 2) {
      if (start < this.#windowStart || end > this.#windowEnd) {
        this.#windowStart = start;
        this.#windowEnd = Math.min(start + L.WINDOW_BYTES, this.#steady.length);
        this.#memory.put(L.WINDOW_AT, this.#steady, start, this.#windowEnd);
      }
      return L.WINDOW_AT + start - this.#windowStart;
    }
    if (source !== this.#source.buffer) this.#source = new Bytes(source);
    this.#memory.put(this.#freeAt, this.#source, start, end);
    return this.#freeAt;
  }

  #load(selection: Selection): number {
    if (this.#freeAt > L.FREE_AT + MOST_SELECTION_BYTES) {
      this.#freeAt = L.FREE_AT;
      this.#era++;
    }
    selection.era = this.#era;
    return (selection.address = this.#write(selection));
  }

  #write(want: Want): number {
    if (typeof want === 'number') return want;
    const names = want.names.map((name) => Buffer.from(name));
    const fields = names.flatMap((name, index) => [name.length, this.#put(name), this.#write(want.inner[index]!)]);
    const lengths = names.reduce((bits, { length }) => bits | (1 << length), 0);
    return this.#put(new Uint8Array(Int32Array.from([names.length, lengths, want.otherwise, ...fields]).buffer));
  }

  #put(bytes: Uint8Array): number {
    const at = this.#freeAt;
    this.#freeAt = (at + bytes.length + 15) & -16;
    this.#reserve(this.#freeAt);
    this.bytes.set(bytes, at);
    return at;
  }

  #reserve(size: number): void {
    if (size <= this.#memory.length) return;
    memory.grow(Math.ceil((size - this.#memory.length) / PAGE_BYTES));
    this.bytes = Buffer.from(memory.buffer);
    this.#memory = new Bytes(this.bytes);
    this.ints = new Int32Array(memory.buffer);
    this.doubles = new Float64Array(memory.buffer);
  }
}

export const scanner = new Scanner();

/** Speeds the reading of many documents that lie in `steady`, which `work` must not change. */
export function readingFrom<T>(steady: Bytes, work: () => T): T {
  scanner.relyOn(steady);
  try {
    return work();
  } finally {
    scanner.relyOn(NO_BYTES);
  }
}
