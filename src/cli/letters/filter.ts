import { duration, durationMs, position } from '../../api/scalars.ts';
import { REASONS } from '../../api/reasons.ts';
import type { StoredLetter } from '../../worker/dead-letter.ts';
import { UsageError } from '../errors.ts';
import { limitFlag } from '../flags.ts';

export interface FilterOptions {
  readonly reason?: string;
  readonly stage?: string;
  readonly topic?: string;
  readonly since?: string;
  readonly until?: string;
  readonly limit?: string;
}

export interface Filter {
  /** Epoch milliseconds. */
  readonly since: number | undefined;
  readonly limit: number;
  /** A string stands for a record that is not a readable letter, which only the times can select. */
  matches(letter: StoredLetter | string, writtenAt: number): boolean;
}

export function filterOf(options: FilterOptions, now: number): Filter {
  const reasons = listOf(options.reason)?.map(reasonFlag);
  const stages = listOf(options.stage)?.map(stageFlag);
  const topics = listOf(options.topic);
  const since = timeFlag('--since', options.since, now);
  const until = timeFlag('--until', options.until, now) ?? Infinity;
  if (since !== undefined && since >= until) throw new UsageError('--since must be earlier than --until');
  return {
    since,
    limit: options.limit === undefined ? Infinity : limitFlag(options.limit),
    matches(letter, writtenAt) {
      if (writtenAt < (since ?? -Infinity) || writtenAt >= until) return false;
      if (typeof letter === 'string') return !reasons && !stages && !topics;
      return allows(reasons, letter.reason) && allows(stages, letter.stage) && allows(topics, letter.source.topic);
    },
  };
}

function allows(list: readonly string[] | undefined, name: string): boolean {
  return list?.includes(name) ?? true;
}

function listOf(text: string | undefined): string[] | undefined {
  return text?.split(',').map((each) => each.trim());
}

function reasonFlag(text: string): string {
  const reason = REASONS.find((each) => each.toLowerCase() === text.toLowerCase());
  if (reason !== undefined) return reason;
  throw new UsageError(`--reason must be among ${REASONS.join(', ')}, not "${text}"`);
}

function stageFlag(text: string): string {
  if (/^((source|rule|sink)\/[a-z0-9-]+|redrive)$/.test(text)) return text;
  throw new UsageError(`--stage must be source/NAME, rule/NAME or sink/NAME, not "${text}"`);
}

function timeFlag(flag: string, text: string | undefined, now: number): number | undefined {
  if (text === undefined) return undefined;
  if (duration.safeParse(text).success) return now - durationMs(text);
  if (/^\d/.test(text) && position.safeParse(text).success) return Date.parse(text);
  throw new UsageError(`${flag} must be a time such as 2026-01-31T00:00:00Z or an age such as 2h, not "${text}"`);
}
