import * as z from 'zod';
import { admit } from './admission.ts';

const DURATION = /^([1-9][0-9]{0,8})(ms|s|m|h|d)$/;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const TIME = '[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\\.[0-9]{1,9})?(Z|[+-][0-9]{2}:[0-9]{2})';

export const name = z
  .string()
  .max(63)
  .regex(
    /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/,
    'must be lower-case letters, digits and inner hyphens, such as large-orders',
  );

export const duration = z.string().max(11).regex(DURATION, 'must be a duration such as 100ms, 15m, 2h or 7d');

export const expression = z.string().min(1).max(4096);

export const template = z.string().min(1).max(4096);

export const pattern = z.string().min(1).max(1024);

export const topicName = z
  .string()
  .max(249)
  .regex(/^[a-zA-Z0-9._-]+$/, 'must be a topic name: letters, digits, dots, underscores and hyphens');

/** Date.parse would take 30 February for a day in March. */
const existingTime = z.iso.datetime({ offset: true });

export const position = z
  .string()
  .max(40)
  .regex(new RegExp(`^(earliest|latest|${TIME})$`), 'must be earliest, latest or a time such as 2026-01-31T00:00:00Z')
  .refine((text) => !/^\d/.test(text) || existingTime.safeParse(text).success, 'is not a time that exists')
  .meta(
    admit({
      rule: "self in ['earliest', 'latest'] || timestamp(self) >= timestamp('0001-01-01T00:00:00Z')",
      message: 'must be earliest, latest or a time that exists',
    }),
  );

/** Milliseconds in a text that `duration` accepts. */
export function durationMs(text: string): number {
  const [, count, unit] = DURATION.exec(text) ?? [];
  if (unit === undefined) throw new RangeError(`"${text}" is not a duration such as 100ms, 15m, 2h or 7d`);
  return Number(count) * UNIT_MS[unit]!;
}
