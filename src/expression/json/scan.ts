// Runs the WebAssembly scanner. Scanning is synchronous, so all share one, and its tape is valid until the next scan.
import { MalformedError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { loadWasm } from '../load-wasm.ts';
import { describeFault } from './faults.ts';
import * as L from './layout.ts';
import type { Selection, Want } from './selection.ts';

interface Exports {
  readonly scan: (start: number, end: number, want: number, depth: number, tapeAt: number, tokens: number) => number;
  readonly edit: (document: number, changes: number, sets: number, table: number, to: number) => number;
  readonly slotOf: (start: number, length: number) => number;
}

const PAGE_BYTES = 64 * 1024;
/** Past this, all selections are forgotten, and loaded again as they are used. */
const MOST_SELECTION_BYTES = 1024 * 1024;

const { memory, scan: run, edit, slotOf } = loadWasm<Exports>('json-scanner');
// oxlint-disable-next-line typescript/unbound-method -- V8 would look it up on every call.
const { set } = Uint8Array.prototype;
const texts = Array.from({ length: L.TEXT_SLOTS }, () => '');

const codesByLength = Array.from({ length: L.TEXT_BYTES + 1 }, (_, length) => Array.from({ length }, () => 0));

class Scanner {
  bytes = Buffer.from(memory.buffer);
  ints = new Int32Array(memory.buffer);
  doubles = new Float64Array(memory.buffer);
  /** Where documents are put, which is after the selections. */
  documentAt: number = L.FREE_AT;
  #memory = memory.buffer;
  #size = memory.buffer.byteLength;
  #era = 0;
  #source: Buffer | undefined;
  #sourceMemory: ArrayBufferLike = memory.buffer;
  #sourceOffset = 0;

  /** Checks a whole document, and gives the index in `ints` of its first token. */
  scan(source: Buffer, start: number, end: number, want: Want): number {
    const wanted = typeof want === 'number' ? want : want.era === this.#era ? want.address : this.#load(want);
    if (end - start > LIMITS.jsonBytes) throw new MalformedError(`the JSON is over ${LIMITS.jsonBytes / 2 ** 20} MiB`);
    const from = this.documentAt;
    const to = from + end - start;
    const tapeAt = (to + L.PADDING) & -L.TOKEN_BYTES;
    const tokens = Math.min(end - start + 2, LIMITS.jsonValues);
    this.#reserve(tapeAt + tokens * L.TOKEN_BYTES);
    set.call(this.bytes, this.#view(source, start, end), from);
    const fault = run(from, to, wanted, LIMITS.jsonDepth, tapeAt, tokens);
    if (fault === 0) return tapeAt >> 2;
    const at = this.ints[L.FAULT_AT >> 2]!;
    const problem = describeFault(fault, at < to ? this.bytes[at] : undefined);
    throw new MalformedError(`invalid JSON at byte ${at - from}: ${problem}`);
  }

  /** As `edit` in wasm/edit.ts, for `count` changes. The result is valid until the next scan. */
  edit(
    source: Buffer,
    start: number,
    end: number,
    changes: Uint8Array,
    count: number,
    sets: number,
  ): Uint8Array | undefined {
    const changesAt = this.documentAt + end - start + L.PADDING;
    const tableAt = (changesAt + changes.length + L.PADDING) & -L.CHANGE_BYTES;
    const to = tableAt + count * L.CHANGE_BYTES;
    this.#reserve(to + end - start + changes.length + L.PADDING);
    set.call(this.bytes, this.#view(source, start, end), this.documentAt);
    set.call(this.bytes, changes, changesAt);
    const resultEnd = edit(this.documentAt, changesAt, sets, tableAt, to);
    return resultEnd === 0 ? undefined : new Uint8Array(this.#memory, to, resultEnd - to);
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

  /** Asking a buffer for its memory is a call into the engine, and many documents in a row have the same. */
  #view(source: Buffer, start: number, end: number): Uint8Array {
    if (source !== this.#source) {
      this.#source = source;
      this.#sourceMemory = source.buffer;
      this.#sourceOffset = source.byteOffset;
    }
    return new Uint8Array(this.#sourceMemory, this.#sourceOffset + start, end - start);
  }

  #load(selection: Selection): number {
    if (this.documentAt > L.FREE_AT + MOST_SELECTION_BYTES) {
      this.documentAt = L.FREE_AT;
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
    const at = this.documentAt;
    this.documentAt = (at + bytes.length + 15) & -16;
    this.#reserve(this.documentAt);
    this.bytes.set(bytes, at);
    return at;
  }

  #reserve(size: number): void {
    if (size <= this.#size) return;
    memory.grow(Math.ceil((size - this.#size) / PAGE_BYTES));
    this.bytes = Buffer.from(memory.buffer);
    this.#memory = memory.buffer;
    this.#size = memory.buffer.byteLength;
    this.ints = new Int32Array(memory.buffer);
    this.doubles = new Float64Array(memory.buffer);
  }
}

export const scanner = new Scanner();
