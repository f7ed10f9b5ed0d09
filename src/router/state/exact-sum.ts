/** Sums without rounding, so that the result does not depend on the order in which records were read. */

import { fits64Bits, fromBigInt } from '../../expression/index.ts';

/** units × 2^-shift. */
export type ExactSum = readonly [units: number | bigint, shift: number];

export const ZERO: ExactSum = [0, 0];

const STEP = 32;

/** `term` must be finite. */
export function plus([units, shift]: ExactSum, term: number | bigint): ExactSum {
  if (shift === 0 && typeof units === 'number' && Number.isSafeInteger(term)) {
    const sum = units + (term as number);
    if (Number.isSafeInteger(sum)) return [sum, 0];
  }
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
