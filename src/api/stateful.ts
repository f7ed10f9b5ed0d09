import { createHash } from 'node:crypto';
import * as z from 'zod';
import { sortedEntries } from './entries.ts';
import { duration, durationMs, expression, name } from './scalars.ts';

export const STATEFUL_KINDS = ['pair', 'aggregate', 'dedupe'] as const;
export const MOST_STATEFUL_RULES = 16;
export const MOST_AGGREGATE_FIELDS = 64;

const by = expression.describe('An expression for what records must share to meet: a scalar, compared as text.');

export const pair = z
  .strictObject({
    by,
    left: expression.describe('A condition that makes a record the left half.'),
    right: expression.describe('A condition that makes a record the right half.'),
    within: duration.describe('How far apart in event time the halves may be, and so how long one waits.'),
    expired: name.optional().describe('A stream for records left alone for within. Default: they are dead letters.'),
  })
  .describe('Matches records one to one, oldest first, and gives {left, right}.');

export const aggregate = z
  .strictObject({
    by: by.optional().describe('An expression that sorts records into groups. Default: one group.'),
    window: duration
      .optional()
      .describe('Gives one result for each group and span of event time. Default: an update for every record.'),
    fields: z
      .record(z.string().min(1).max(256), expression)
      .describe('The result, as name: call, with count(), sum(x), avg(x), min(x), max(x), first(x) or last(x).'),
  })
  .describe('Counts and sums records, as running totals or by window.');

export const dedupe = z
  .strictObject({
    by,
    within: duration.describe('How near in event time to the first record a repeat is dropped.'),
  })
  .describe('Passes the first record for each by unchanged, and drops its repeats.');

export type StatefulKind = (typeof STATEFUL_KINDS)[number];
export type PairSpec = z.output<typeof pair>;
export type AggregateSpec = z.output<typeof aggregate>;
export type DedupeSpec = z.output<typeof dedupe>;

interface StatefulParts {
  readonly pair?: PairSpec | undefined;
  readonly aggregate?: AggregateSpec | undefined;
  readonly dedupe?: DedupeSpec | undefined;
}

export function statefulKindOf(rule: StatefulParts): StatefulKind | undefined {
  return STATEFUL_KINDS.find((kind) => rule[kind] !== undefined);
}

/** Differs between rules whose state has another meaning. It is stored, so it must stay the same in every release. */
export function signatureOf(rule: StatefulParts): string | undefined {
  const kind = statefulKindOf(rule);
  if (kind === undefined) return undefined;
  const { window, fields } = rule.aggregate ?? {};
  const calls = sortedEntries(fields).map(([field, text]) => [field, text.trim()]);
  const parts = [kind, rule[kind]!.by?.trim(), window && durationMs(window), calls];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}
