import * as z from 'zod';

const SIZE = /^([1-9][0-9]{0,14}(?:\.[0-9]{1,9})?|0\.[0-9]{1,9})(k|Ki|[MGT]i?)?$/;

/** A Kubernetes quantity of bytes. A bare number has to be quoted, as in any field of type string. */
export const size = z.string().max(27).regex(SIZE, 'must be a size such as 500k, 128Mi or 1.5Gi');

/** Bytes in a text that `size` accepts, rounded up as Kubernetes does. */
export function sizeBytes(text: string): number {
  const [, count, unit] = SIZE.exec(text) ?? [];
  if (count === undefined) throw new RangeError(`"${text}" is not a size such as 500k, 128Mi or 1.5Gi`);
  const power = unit === undefined ? 0n : BigInt('KMGT'.indexOf(unit[0]!.toUpperCase()) + 1);
  const [whole, fraction = ''] = count.split('.');
  const scale = 10n ** BigInt(fraction.length);
  const scaled = BigInt(whole + fraction) * (unit?.endsWith('i') ? 1024n : 1000n) ** power;
  return Number((scaled + scale - 1n) / scale);
}
