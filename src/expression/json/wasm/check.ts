// Checks JSON by RFC 8259 without building anything. Each `skip` function takes the address where something starts and
// returns the address after it. None tests for the end: the zero there is valid nowhere.
import * as L from '../layout';

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const ZERO = 0x30;
export const NINE = 0x39;
export const OPEN_BRACKET = 0x5b;
export const CLOSE_BRACKET = 0x5d;
export const LETTER_N = 0x6e;
export const LETTER_T = 0x74;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;
const SPACE = 0x20;
const PLUS = 0x2b;
export const SLASH = 0x2f;
export const COLON = 0x3a;
export const BACKSLASH = 0x5c;
const LETTER_A = 0x61;
const LETTER_B = 0x62;
const LETTER_E = 0x65;
const LETTER_F = 0x66;
const LETTER_R = 0x72;
export const LETTER_U = 0x75;
const LOWER_CASE_BIT = 0x20;
/** The last four letters of each word, as they lie in memory. */
const TRUE_LETTERS = 0x65757274;
const ALSE_LETTERS = 0x65736c61;
const NULL_LETTERS = 0x6c6c756e;

export const PLAIN = 0;
export const NOT_ASCII = 1;
export const ESCAPES = 2;

/** Of the last string: PLAIN, or bits for what else it held. */
export let spelling = PLAIN;
export let fault = 0;
let documentEnd = 0;

export function begin(end: i32): void {
  fault = 0;
  documentEnd = end;
}

/** Notes the first fault. Address 0 holds zeros, at which every caller fails in turn, so none needs a test for it. */
export function fail(at: i32, what: i32): i32 {
  if (fault === 0) {
    fault = what;
    store<i32>(L.FAULT_AT, at);
  }
  return 0;
}

export function peek(at: i32): i32 {
  return load<u8>(at);
}

export function skipSpace(at: i32): i32 {
  return peek(at) > SPACE ? at : skipSpaces(at);
}

function skipSpaces(at: i32): i32 {
  let byte = peek(at);
  while (byte === SPACE || byte === 0x0a || byte === 0x0d || byte === 0x09) byte = peek(++at);
  return at;
}

/** `depth` is how many more objects and arrays may open. */
export function skipValue(at: i32, depth: i32): i32 {
  const byte = peek(at);
  if (byte === QUOTE) return inline.always(skipString(at));
  if (byte <= NINE) return inline.always(skipNumber(at));
  if (byte === OPEN_BRACE) return skipObject(at, depth);
  if (byte === OPEN_BRACKET) return skipArray(at, depth);
  if (byte === LETTER_T) return skipLetters(at, TRUE_LETTERS, L.NO_TRUE);
  if (byte === LETTER_F) return skipLetters(at + 1, ALSE_LETTERS, L.NO_FALSE);
  if (byte === LETTER_N) return skipLetters(at, NULL_LETTERS, L.NO_NULL);
  return fail(at, L.NO_VALUE);
}

function skipObject(at: i32, depth: i32): i32 {
  at = enter(at, depth);
  if (peek(at) === CLOSE_BRACE) return at + 1;
  do {
    at = inline.always(skipColon(skipKey(at)));
    at = skipSpace(skipValue(at, depth - 1));
    if (peek(at) === CLOSE_BRACE) return at + 1;
    at = skipComma(at, L.NO_OBJECT_END);
  } while (at !== 0);
  return 0;
}

function skipArray(at: i32, depth: i32): i32 {
  at = enter(at, depth);
  if (peek(at) === CLOSE_BRACKET) return at + 1;
  do {
    at = skipSpace(skipValue(at, depth - 1));
    if (peek(at) === CLOSE_BRACKET) return at + 1;
    at = skipComma(at, L.NO_ARRAY_END);
  } while (at !== 0);
  return 0;
}

/** Steps into an object or an array. */
export function enter(at: i32, depth: i32): i32 {
  return depth === 0 ? fail(at, L.TOO_DEEP) : skipSpace(at + 1);
}

export function skipKey(at: i32): i32 {
  return peek(at) === QUOTE ? skipString(at) : fail(at, L.NO_KEY);
}

export function skipColon(at: i32): i32 {
  at = skipSpace(at);
  return peek(at) === COLON ? skipSpace(at + 1) : fail(at, L.NO_COLON);
}

export function skipComma(at: i32, otherwise: i32): i32 {
  return peek(at) === COMMA ? skipSpace(at + 1) : fail(at, otherwise);
}

export function skipString(at: i32): i32 {
  at = skipPlainText(at + 1);
  spelling = PLAIN;
  return peek(at) === QUOTE ? at + 1 : skipRestOfString(at);
}

/** Finds the next quote, backslash, control character or byte outside ASCII. With a sign, the last two are both small. */
function skipPlainText(at: i32): i32 {
  let found: i32;
  do {
    const bytes = v128.load(at);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)), i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)));
    found = i8x16.bitmask(v128.or(marks, i8x16.lt_s(bytes, i8x16.splat(<i8>SPACE))));
    at += 16;
  } while (found === 0);
  return at - 16 + ctz(found);
}

function skipRestOfString(at: i32): i32 {
  for (let byte = peek(at); byte !== QUOTE; byte = peek(at)) {
    if (byte >= 0x80) at = skipMultiByte(at, byte);
    else if (byte === BACKSLASH) at = skipEscape(at + 1);
    else if (byte >= SPACE) at = skipPlainText(at);
    else return fail(at, at === documentEnd ? L.NO_QUOTE : L.NO_ESCAPE);
  }
  return at + 1;
}

function skipEscape(at: i32): i32 {
  spelling |= ESCAPES;
  const letter = peek(at);
  if (letter !== LETTER_U) return isEscapeLetter(letter) ? at + 1 : fail(at, L.BAD_ESCAPE);
  for (let digit = at + 1; digit <= at + 4; digit++) {
    const isHexLetter = <u32>((peek(digit) | LOWER_CASE_BIT) - LETTER_A) < 6;
    if (!isDigit(peek(digit)) && !isHexLetter) return fail(digit, L.NO_HEX_DIGIT);
  }
  return at + 5;
}

function isEscapeLetter(byte: i32): bool {
  if (byte === QUOTE || byte === BACKSLASH || byte === SLASH) return true;
  return byte === LETTER_B || byte === LETTER_F || byte === LETTER_N || byte === LETTER_R || byte === LETTER_T;
}

/** The narrower ranges of the second byte rule out overlong forms, surrogates and code points past U+10FFFF. */
function skipMultiByte(at: i32, lead: i32): i32 {
  spelling |= NOT_ASCII;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  const second = peek(at + 1);
  let valid = lead >= 0xc2 && lead <= 0xf4 && second >= lowest && second <= highest;
  for (let i = 2; i < length; i++) valid = valid && (peek(at + i) & 0xc0) === 0x80;
  return valid ? at + length : fail(at, L.NOT_UTF8);
}

export function skipNumber(at: i32): i32 {
  if (peek(at) === MINUS) at++;
  at = peek(at) === ZERO ? at + 1 : skipDigits(at, L.NO_VALUE);
  if (peek(at) === DOT) at = skipDigits(at + 1, L.NO_DIGIT);
  if ((peek(at) | LOWER_CASE_BIT) !== LETTER_E) return at;
  const sign = peek(at + 1);
  return skipDigits(sign === PLUS || sign === MINUS ? at + 2 : at + 1, L.NO_DIGIT);
}

function skipDigits(first: i32, otherwise: i32): i32 {
  let at = first;
  let digits: i32;
  do {
    const values = i8x16.sub(v128.load(at), i8x16.splat(<i8>ZERO));
    digits = ctz(~i8x16.bitmask(i8x16.le_u(values, i8x16.splat(9))));
    at += digits;
  } while (digits === 16);
  return at === first ? fail(at, otherwise) : at;
}

function isDigit(byte: i32): bool {
  return <u32>(byte - ZERO) <= 9;
}

function skipLetters(at: i32, letters: i32, otherwise: i32): i32 {
  const wrong = load<i32>(at) ^ letters;
  return wrong === 0 ? at + 4 : fail(at + (ctz(wrong) >> 3), otherwise);
}
