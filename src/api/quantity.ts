import * as z from 'zod';

const QUANTITY = /^([0-9]{1,15})(?:\.([0-9]{1,9}))?(m|k|Ki|[MGT]i?|[eE][0-9]{1,2})?$/;
/** The API server would cut a larger one down to 64 bits. */
const MOST_THOUSANDTHS = 1000n * 2n ** 62n;
const EXAMPLES = 'must be a quantity such as 2, 500m or 512Mi';

/** An amount of CPU, memory or another resource of a pod. */
export const quantity = z
  .union([z.number(), z.string()], EXAMPLES)
  .refine((amount) => typeof amount === 'string' || Number.isInteger(amount), 'needs quotes unless it is whole: "0.5"')
  .refine((amount) => (thousandthsOf(amount) ?? MOST_THOUSANDTHS) < MOST_THOUSANDTHS, EXAMPLES)
  .meta({ 'x-kubernetes-int-or-string': true, pattern: QUANTITY.source });

/** A quantity's value, rounded up as Kubernetes does. Undefined for anything else. */
export function thousandthsOf(amount: unknown): bigint | undefined {
  const [, whole, fraction = '', suffix = ''] = QUANTITY.exec(String(amount)) ?? [];
  if (whole === undefined) return undefined;
  const scale = 10n ** BigInt(fraction.length);
  return (BigInt(whole + fraction) * thousandthsIn(suffix) + scale - 1n) / scale;
}

function thousandthsIn(suffix: string): bigint {
  if (suffix === 'm') return 1n;
  if (/^e/i.test(suffix)) return 1000n * 10n ** BigInt(suffix.slice(1));
  const power = suffix === '' ? 0 : 'KMGT'.indexOf(suffix[0]!.toUpperCase()) + 1;
  return 1000n * (suffix.endsWith('i') ? 1024n : 1000n) ** BigInt(power);
}
