// Checks JSON by RFC 8259 without building anything. Each `skip` function takes the position where something starts and
// returns the position after it. None looks at or past `end`, where other records lie.
import { LIMITS } from '../limits.ts';
import { MalformedError } from '../errors.ts';

// Not exported: V8 folds a module's own constants into the code, but loads and checks exported ones on every use.
const END = -1;
const SPACE = 0x20;
const QUOTE = 0x22;
const PLUS = 0x2b;
const COMMA = 0x2c;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const OPEN_BRACKET = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_BRACKET = 0x5d;
const LETTER_E = 0x65;
const LETTER_F = 0x66;
const LETTER_N = 0x6e;
const LETTER_T = 0x74;
const LETTER_U = 0x75;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
const LOWER_CASE_BIT = 0x20;
const ESCAPE_LETTERS = Buffer.from('"\\/bfnrt');
const HEX_DIGITS = Buffer.from('0123456789abcdefABCDEF');

export class Scanner {
  protected bytes: Buffer = Buffer.alloc(0);
  protected start = 0;
  protected end = 0;
  /** Whether the last string held only ASCII and no escape, so that its bytes are its characters. */
  protected plain = true;
  private words: DataView = new DataView(new ArrayBuffer(0));

  protected open(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    this.start = start;
    this.end = end;
  }

  protected peek(at: number): number {
    return at < this.end ? this.bytes[at]! : END;
  }

  protected skipSpace(at: number): number {
    let byte = this.peek(at);
    while (byte <= SPACE && (byte === SPACE || byte === 0x0a || byte === 0x0d || byte === 0x09)) byte = this.peek(++at);
    return at;
  }

  protected skipValue(at: number, depth: number): number {
    const byte = this.peek(at);
    if (byte === QUOTE) return this.skipString(at);
    if (byte <= NINE) return this.skipNumber(at);
    if (byte === OPEN_BRACE) return this.skipObject(at, depth + 1);
    if (byte === OPEN_BRACKET) return this.skipArray(at, depth + 1);
    if (byte === LETTER_T) return this.skipWord(at, 'true');
    if (byte === LETTER_F) return this.skipWord(at, 'false');
    if (byte === LETTER_N) return this.skipWord(at, 'null');
    throw this.unexpected(at, 'a value');
  }

  private skipObject(at: number, depth: number): number {
    at = this.enter(at, depth);
    if (this.peek(at) === CLOSE_BRACE) return at + 1;
    for (;;) {
      at = this.skipSpace(this.skipValue(this.skipColon(this.skipKey(at)), depth));
      if (this.peek(at) === CLOSE_BRACE) return at + 1;
      at = this.skipComma(at, "',' or '}'");
    }
  }

  private skipArray(at: number, depth: number): number {
    at = this.enter(at, depth);
    if (this.peek(at) === CLOSE_BRACKET) return at + 1;
    for (;;) {
      at = this.skipSpace(this.skipValue(at, depth));
      if (this.peek(at) === CLOSE_BRACKET) return at + 1;
      at = this.skipComma(at, "',' or ']'");
    }
  }

  /** Steps into an object or an array. */
  protected enter(at: number, depth: number): number {
    if (depth > LIMITS.jsonDepth) throw this.malformed(at, `nested deeper than ${LIMITS.jsonDepth} levels`);
    return this.skipSpace(at + 1);
  }

  protected skipKey(at: number): number {
    if (this.peek(at) !== QUOTE) throw this.unexpected(at, 'a key in double quotes');
    return this.skipString(at);
  }

  protected skipColon(at: number): number {
    at = this.skipSpace(at);
    if (this.peek(at) !== COLON) throw this.unexpected(at, "':'");
    return this.skipSpace(at + 1);
  }

  protected skipComma(at: number, expected: string): number {
    if (this.peek(at) !== COMMA) throw this.unexpected(at, expected);
    return this.skipSpace(at + 1);
  }

  protected skipString(at: number): number {
    at = this.skipPlainText(at + 1);
    this.plain = this.peek(at) === QUOTE;
    return this.plain ? at + 1 : this.skipRestOfString(at);
  }

  /** Finds the next quote, backslash, control character or byte outside ASCII, four bytes at a time. */
  private skipPlainText(at: number): number {
    const { words, end } = this;
    for (; at + 4 <= end; at += 4) {
      const word = words.getInt32(at, true);
      // Subtracting sets the top bit of a byte that is too small. Flipping bit 1 makes the quote the neighbour of the
      // control characters, so one subtraction finds them all. Borrows disturb only the bytes after the first find.
      const found = (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101) | word) & 0x80808080;
      if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
    }
    let byte = this.peek(at);
    while (byte >= SPACE && byte < 0x80 && byte !== QUOTE && byte !== BACKSLASH) byte = this.peek(++at);
    return at;
  }

  private skipRestOfString(at: number): number {
    for (;;) {
      const byte = this.peek(at);
      if (byte === QUOTE) return at + 1;
      if (byte >= 0x80) at = this.skipMultiByte(at, byte);
      else if (byte === BACKSLASH) at = this.skipEscape(at + 1);
      else if (byte >= SPACE) at = this.skipPlainText(at);
      else throw this.unexpected(at, byte === END ? 'a closing quote' : 'an escape in place of a control character');
    }
  }

  private skipEscape(at: number): number {
    if (this.peek(at) !== LETTER_U) {
      if (!isAmong(ESCAPE_LETTERS, this.peek(at))) throw this.unexpected(at, 'an escape such as \\n');
      return at + 1;
    }
    for (let digit = at + 1; digit <= at + 4; digit++) {
      if (!isAmong(HEX_DIGITS, this.peek(digit))) throw this.unexpected(digit, 'a hexadecimal digit');
    }
    return at + 5;
  }

  /** The narrower ranges of the second byte rule out overlong forms, surrogates and code points past U+10FFFF. */
  private skipMultiByte(at: number, lead: number): number {
    const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
    const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
    const second = this.peek(at + 1);
    let valid = lead >= 0xc2 && lead <= 0xf4 && second >= lowest && second <= highest;
    for (let i = 2; i < length; i++) valid &&= (this.peek(at + i) & 0xc0) === 0x80;
    if (!valid) throw this.malformed(at, 'the text is not UTF-8');
    return at + length;
  }

  protected skipNumber(at: number): number {
    if (this.peek(at) === MINUS) at++;
    at = this.peek(at) === ZERO ? at + 1 : this.skipDigits(at, 'a value');
    if (this.peek(at) === DOT) at = this.skipDigits(at + 1, 'a digit');
    if ((this.peek(at) | LOWER_CASE_BIT) !== LETTER_E) return at;
    const sign = this.peek(at + 1);
    return this.skipDigits(sign === PLUS || sign === MINUS ? at + 2 : at + 1, 'a digit');
  }

  private skipDigits(first: number, expected: string): number {
    const { bytes, end } = this;
    let at = first;
    while (at < end && (bytes[at]! - ZERO) >>> 0 <= 9) at++;
    if (at === first) throw this.unexpected(at, expected);
    return at;
  }

  private skipWord(at: number, word: string): number {
    for (let i = 1; i < word.length; i++) {
      if (this.peek(at + i) !== word.charCodeAt(i)) throw this.unexpected(at + i, `the rest of '${word}'`);
    }
    return at + word.length;
  }

  protected unexpected(at: number, expected: string): MalformedError {
    return this.malformed(at, `expected ${expected}, found ${describeByte(this.peek(at))}`);
  }

  private malformed(at: number, problem: string): MalformedError {
    return new MalformedError(`invalid JSON at byte ${at - this.start}: ${problem}`);
  }
}

function isAmong(choices: Buffer, byte: number): boolean {
  for (let i = 0; i < choices.length; i++) if (choices[i] === byte) return true;
  return false;
}

function describeByte(byte: number): string {
  if (byte === END) return 'the end';
  return byte >= SPACE && byte < 0x7f ? `'${String.fromCharCode(byte)}'` : `0x${byte.toString(16).padStart(2, '0')}`;
}
