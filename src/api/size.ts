import * as z from 'zod';
import { thousandthsOf } from './quantity.ts';

const SIZE = /^([1-9][0-9]{0,14}(?:\.[0-9]{1,9})?|0\.[0-9]{1,9})(k|Ki|[MGT]i?)?$/;

/** A Kubernetes quantity of bytes. A bare number has to be quoted, as in any field of type string. */
export const size = z.string().max(27).regex(SIZE, 'must be a size such as 500k, 128Mi or 1.5Gi');

/** Bytes in a text that `size` accepts, rounded up as Kubernetes does. */
export function sizeBytes(text: string): number {
  if (!SIZE.test(text)) throw new RangeError(`"${text}" is not a size such as 500k, 128Mi or 1.5Gi`);
  return Number((thousandthsOf(text)! + 999n) / 1000n);
}
