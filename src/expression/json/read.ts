import type { Reads } from '../reads.ts';
import { Projection, type Value } from '../value.ts';
import { asciiText, numberAt, quotedText } from './scalars.ts';
import { Scanner } from './scan.ts';

const QUOTE = 0x22;
const NINE = 0x39;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const LETTER_N = 0x6e;
const LETTER_T = 0x74;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
const NO_ELEMENTS: Value = [];

/** The fields wanted of an object, arranged for matching keys without decoding them. */
interface Selection {
  readonly names: readonly string[];
  readonly encodedNames: readonly Buffer[];
  /** Each name with its quotes and colon. */
  readonly labels: readonly Buffer[];
  /** What is wanted of each field, where undefined is everything. */
  readonly inner: readonly (Selection | undefined)[];
  readonly absent: readonly undefined[];
}

function selectionOf(reads: Reads): Selection | undefined {
  if (reads === 'all') return undefined;
  const names = [...reads.keys()];
  return {
    names,
    encodedNames: names.map((name) => Buffer.from(name)),
    labels: names.map((name) => Buffer.from(`${JSON.stringify(name)}:`)),
    inner: [...reads.values()].map(selectionOf),
    absent: names.map(() => undefined),
  };
}

/** Where some fields of an object lie, in the order of their names. An absent one starts at -1. */
export interface Spans {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** 1 for a string of ASCII with no escape. */
  readonly plainStrings: Uint8Array;
}

/** Builds the wanted parts of a value while the scanner checks all of it. */
class Reader extends Scanner {
  /** Where the value last returned by a `read` method ended. */
  private next = 0;

  readDocument(bytes: Buffer, start: number, end: number, selection: Selection | undefined): Value {
    const value = this.readSelected(this.begin(bytes, start, end), 0, selection);
    this.finish(this.next);
    return value;
  }

  /** Gives the number of selected fields that the document, which must be an object, has. */
  locateFields(bytes: Buffer, start: number, end: number, selection: Selection, spans: Spans): number {
    const { starts, ends, plainStrings } = spans;
    for (let index = 0; index < starts.length; index++) starts[index] = -1;
    let at = this.begin(bytes, start, end);
    if (this.peek(at) !== OPEN_BRACE) throw this.unexpected(at, 'an object');
    at = this.enter(at, 1);
    let found = 0;
    for (let index = -1, more = this.peek(at) !== CLOSE_BRACE; more;) {
      // Fields tend to come in the order of the names, and a key that is spelt as expected needs no checking.
      let valueStart = this.skipExactly(at, selection.labels[++index]);
      if (valueStart < 0) {
        const keyEnd = this.skipKey(at);
        index = this.indexOfKey(at, keyEnd, selection);
        valueStart = this.skipColon(keyEnd);
      }
      at = this.skipValue(valueStart, 1);
      if (index >= 0) {
        starts[index] = valueStart;
        ends[index] = at;
        plainStrings[index] = this.plain && bytes[valueStart] === QUOTE ? 1 : 0;
        found++;
      }
      at = this.skipSpace(at);
      more = this.peek(at) !== CLOSE_BRACE;
      if (more) at = this.skipComma(at, "',' or '}'");
    }
    this.finish(at + 1);
    return found;
  }

  /** Passes these bytes and any space after them, or gives -1 if they are not there. */
  private skipExactly(at: number, text: Buffer | undefined): number {
    const { bytes } = this;
    if (text === undefined || at + text.length > this.end) return -1;
    for (let same = 0; same < text.length; same++) if (text[same] !== bytes[at + same]) return -1;
    return this.skipSpace(at + text.length);
  }

  private begin(bytes: Buffer, start: number, end: number): number {
    this.open(bytes, start, end);
    const marked = this.peek(start) === 0xef && this.peek(start + 1) === 0xbb && this.peek(start + 2) === 0xbf;
    return this.skipSpace(marked ? start + 3 : start);
  }

  private finish(at: number): void {
    const after = this.skipSpace(at);
    if (after < this.end) throw this.unexpected(after, 'the end');
  }

  private readSelected(at: number, depth: number, selection: Selection | undefined): Value {
    if (selection === undefined) return this.readValue(at, depth);
    const byte = this.peek(at);
    if (byte === OPEN_BRACE) return this.readProjection(at, depth + 1, selection);
    // Only an object has fields. Of anything else, an expression that selects from it learns no more than its kind.
    this.next = this.skipValue(at, depth);
    if (byte === QUOTE) return '';
    if (byte === OPEN_BRACKET) return NO_ELEMENTS;
    return byte <= NINE ? 0 : wordValue(byte);
  }

  private readProjection(at: number, depth: number, selection: Selection): Projection {
    const fields: (Value | undefined)[] = selection.absent.slice();
    at = this.enter(at, depth);
    if (this.peek(at) !== CLOSE_BRACE) {
      for (;;) {
        const keyEnd = this.skipKey(at);
        const index = this.indexOfKey(at, keyEnd, selection);
        at = this.skipColon(keyEnd);
        if (index < 0) {
          at = this.skipValue(at, depth);
        } else {
          fields[index] = this.readSelected(at, depth, selection.inner[index]);
          at = this.next;
        }
        at = this.skipSpace(at);
        if (this.peek(at) === CLOSE_BRACE) break;
        at = this.skipComma(at, "',' or '}'");
      }
    }
    this.next = at + 1;
    return new Projection(selection.names, fields);
  }

  private indexOfKey(start: number, end: number, { names, encodedNames }: Selection): number {
    const { bytes } = this;
    if (!this.plain) return names.indexOf(quotedText(bytes, start, end));
    const length = end - start - 2;
    for (let index = 0; index < encodedNames.length; index++) {
      const name = encodedNames[index]!;
      if (name.length !== length) continue;
      let same = 0;
      while (same < length && name[same] === bytes[start + 1 + same]) same++;
      if (same === length) return index;
    }
    return -1;
  }

  private readValue(at: number, depth: number): Value {
    const byte = this.peek(at);
    if (byte === QUOTE) return this.textAt(at, (this.next = this.skipString(at)));
    if (byte <= NINE) return numberAt(this.bytes, at, (this.next = this.skipNumber(at)));
    if (byte === OPEN_BRACE) return this.readObject(at, depth + 1);
    if (byte === OPEN_BRACKET) return this.readArray(at, depth + 1);
    this.next = this.skipValue(at, depth);
    return wordValue(byte);
  }

  private readObject(at: number, depth: number): Value {
    const map = new Map<string, Value>();
    at = this.enter(at, depth);
    if (this.peek(at) !== CLOSE_BRACE) {
      for (;;) {
        const keyEnd = this.skipKey(at);
        map.set(this.textAt(at, keyEnd), this.readValue(this.skipColon(keyEnd), depth));
        at = this.skipSpace(this.next);
        if (this.peek(at) === CLOSE_BRACE) break;
        at = this.skipComma(at, "',' or '}'");
      }
    }
    this.next = at + 1;
    return map;
  }

  private readArray(at: number, depth: number): Value {
    const list: Value[] = [];
    at = this.enter(at, depth);
    if (this.peek(at) !== CLOSE_BRACKET) {
      for (;;) {
        list.push(this.readValue(at, depth));
        at = this.skipSpace(this.next);
        if (this.peek(at) === CLOSE_BRACKET) break;
        at = this.skipComma(at, "',' or ']'");
      }
    }
    this.next = at + 1;
    return list;
  }

  /** The string that was scanned last. */
  private textAt(start: number, end: number): string {
    return this.plain ? asciiText(this.bytes, start + 1, end - 1) : quotedText(this.bytes, start, end);
  }
}

function wordValue(firstLetter: number): boolean | null {
  return firstLetter === LETTER_N ? null : firstLetter === LETTER_T;
}

// Reading is synchronous, so all share one reader, and only one buffer is ever kept alive by it. It is also
// the scanner's only subclass: a second would slow every call in it.
const reader = new Reader();

/** Makes a function that checks a whole JSON text in one pass and builds only what `reads` names. */
export function createJsonReader(reads: Reads): (bytes: Buffer, start: number, end: number) => Value {
  const selection = selectionOf(reads);
  return (bytes, start, end) => reader.readDocument(bytes, start, end, selection);
}

/** Makes a function that checks a JSON object, fills `spans` for the named fields, and says how many it found. */
export function createFieldLocator(
  names: readonly string[],
  spans: Spans,
): (bytes: Buffer, start: number, end: number) => number {
  const selection = selectionOf(new Map(names.map((name) => [name, 'all'])))!;
  return (bytes, start, end) => reader.locateFields(bytes, start, end, selection, spans);
}
