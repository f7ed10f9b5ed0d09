/** Sums without rounding, so that the result does not depend on the order in which records were read. */

import { fits64Bits, fromBigInt, isList, type Value } from '../../expression/index.ts';
import { DamagedError } from '../../formats/wire.ts';

/** units × 2^-shift. */
export type ExactSum = readonly [units: number | bigint, shift: number];

export const ZERO: ExactSum = [0, 0];

/** So far below the largest double that no sum of them overflows. */
export const MOST_TERM = 1e280;

const STEP = 32;
/** The first step that makes the smallest double whole. */
const MOST_SHIFT = 1088;

export function isExactSum(value: Value): boolean {
  const [units, shift] = isList(value) ? value : [];
  if (typeof shift !== 'number' || shift < 0 || shift > MOST_SHIFT || shift % STEP !== 0) return false;
  return typeof units === 'bigint'
    ? Number.isFinite(Number(units >> BigInt(shift)))
    : shift === 0 && Number.isSafeInteger(units);
}

/** Throws DamagedError for a term that the rule would not have let in. */
export function plus([units, shift]: ExactSum, term: number | bigint): ExactSum {
  if (shift === 0 && typeof units === 'number' && Number.isSafeInteger(term)) {
    const sum = units + (term as number);
    if (Number.isSafeInteger(sum)) return [sum, 0];
  }
  const fits = typeof term === 'bigint' ? fits64Bits(term) : typeof term === 'number' && Math.abs(term) <= MOST_TERM;
  if (!fits) throw new DamagedError('it has a term that cannot be summed');
  let termShift = 0;
  for (; typeof term === 'number' && !Number.isInteger(term); termShift += STEP) term *= 2 ** STEP;
  const common = Math.max(shift, termShift);
  return [(BigInt(units) << BigInt(common - shift)) + (BigInt(term) << BigInt(common - termShift)), common];
}

/** The nearest double, or the exact integer where it is one of up to 64 bits. */
export function valueOf([units, shift]: ExactSum): number | bigint {
  if (typeof units === 'number') return units;
  const whole = units >> BigInt(shift);
  if (whole << BigInt(shift) === units && fits64Bits(whole)) return fromBigInt(whole);
  // Tiny terms beside huge ones can make more units than a double holds.
  for (; !Number.isFinite(Number(units)); shift -= STEP) units >>= BigInt(STEP);
  return Number(units) / 2 ** (shift / 2) / 2 ** (shift / 2);
}
