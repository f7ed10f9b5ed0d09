import * as z from 'zod';
import { admit, exactlyOneOf } from './admission.ts';

const WAYS = ['value', 'secretKeyRef', 'configMapKeyRef'] as const;

const reference = z.strictObject({
  name: z
    .string()
    .max(253)
    .regex(/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/, 'must be the name of a Kubernetes object')
    .describe("Its name, in the route's namespace."),
  key: z
    .string()
    .max(253)
    .regex(/^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$/, 'must be letters, digits, dots, underscores and hyphens')
    .describe('The key that holds the text.'),
});

export const value = z
  .strictObject({
    value: z.string().max(65_536).optional().describe('The text itself. Never a password or a key.'),
    secretKeyRef: reference.optional().describe('A key of a Secret.'),
    configMapKeyRef: reference.optional().describe('A key of a ConfigMap.'),
  })
  .refine((given) => WAYS.filter((way) => given[way] !== undefined).length === 1, exactlyOneOf(WAYS).message)
  .meta(admit(exactlyOneOf(WAYS)));

/** A value that must come from a Secret. */
export const secret = z.strictObject({ secretKeyRef: reference.describe('A key of a Secret.') });

export type ValueSpec = z.output<typeof value>;
export type Reference = z.output<typeof reference>;

/** Every key of a Secret, or of a ConfigMap, that some part of a spec names. */
export function referencesIn(part: unknown, way: 'secretKeyRef' | 'configMapKeyRef'): Reference[] {
  if (typeof part !== 'object' || part === null) return [];
  return Object.entries(part).flatMap(([field, inner]: [string, unknown]) =>
    field === way && typeof inner === 'object' ? [inner as Reference] : referencesIn(inner, way),
  );
}
