// Builds strings and numbers from bytes that the scanner has already checked.
import { parseNumber } from '../numbers.ts';
import type { Numeric } from '../value.ts';

const SLOTS = 4096;
const LONGEST_CACHED = 32;
const cachedTexts = Array.from({ length: SLOTS }, () => '');
const cachedBytes = new Uint8Array(SLOTS * LONGEST_CACHED);

/** Keys and the values that routes test repeat endlessly, and finding one again is far cheaper than Buffer.toString. */
export function asciiText(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length > LONGEST_CACHED) return bytes.toString('latin1', start, end);
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
  const slot = (hash ^ (hash >>> 12)) & (SLOTS - 1);
  const base = slot * LONGEST_CACHED;

  const cached = cachedTexts[slot]!;
  if (cached.length === length) {
    let same = 0;
    while (same < length && cachedBytes[base + same] === bytes[start + same]) same++;
    if (same === length) return cached;
  }
  for (let i = 0; i < length; i++) cachedBytes[base + i] = bytes[start + i]!;
  return (cachedTexts[slot] = bytes.toString('latin1', start, end));
}

/** A string with escapes or characters outside ASCII; the range includes its quotes. */
export function quotedText(bytes: Buffer, start: number, end: number): string {
  const quoted = bytes.toString('utf8', start, end);
  return quoted.includes('\\') ? (JSON.parse(quoted) as string) : quoted.slice(1, -1);
}

const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const SAFE_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: SAFE_DIGITS }, (_, power) => Number(`1e${power}`));

export function numberAt(bytes: Buffer, start: number, end: number): Numeric {
  const first = bytes[start] === MINUS ? start + 1 : start;
  if (end - first > SAFE_DIGITS) return parseNumber(bytes.toString('latin1', start, end));
  let digits = 0;
  let decimals = 0;
  for (let at = first; at < end; at++) {
    const byte = bytes[at]!;
    if (byte > NINE) return parseNumber(bytes.toString('latin1', start, end));
    if (byte === DOT) decimals = end - at - 1;
    else digits = digits * 10 + (byte - ZERO);
  }
  // Both sides are exact, so the one rounding of the division gives the nearest double.
  const size = decimals === 0 ? digits : digits / POWERS_OF_TEN[decimals]!;
  return first === start ? size : 0 - size;
}
