import { cluster } from '../api/cluster.ts';
import { duration, durationMs } from '../api/scalars.ts';
import { size, sizeBytes } from '../api/size.ts';
import { UsageError } from './errors.ts';

const LEAST_BUFFER_BYTES = 2 ** 20;
const HIGHEST_LIMIT = 10 ** 15 - 1;

export function brokersFlag(text: string): string[] {
  const brokers = cluster.shape.brokers.safeParse(text.split(',').map((each) => each.trim())).data;
  if (brokers) return brokers;
  throw new UsageError(`--brokers must be host:port, or several with commas between, not "${text}"`);
}

export function idFlag(text: string): string {
  if (/^[a-zA-Z0-9][a-zA-Z0-9._-]{0,248}$/.test(text)) return text;
  throw new UsageError(`--id must be letters, digits, dots, underscores and hyphens, not "${text}"`);
}

export function revisionFlag(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new UsageError(`--revision must be a whole number, not "${text}"`);
}

export function durationFlag(flag: string, text: string, range?: readonly [least: string, most: string]): number {
  const [least = 0, most = Infinity] = range?.map(durationMs) ?? [];
  const ms = duration.safeParse(text).success ? durationMs(text) : NaN;
  if (ms >= least && ms <= most) return ms;
  throw new UsageError(
    `${flag} must be a duration ${range ? `from ${range.join(' to ')}` : 'such as 30s'}, not "${text}"`,
  );
}

export function limitFlag(text: string, most = HIGHEST_LIMIT): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
  const range = most === HIGHEST_LIMIT ? 'of at least 1' : `from 1 to ${most}`;
  throw new UsageError(`--limit must be a whole number ${range}, not "${text}"`);
}

export function bufferFlag(text: string): number {
  const bytes = size.safeParse(text).success ? sizeBytes(text) : 0;
  if (bytes >= LEAST_BUFFER_BYTES) return bytes;
  throw new UsageError(`--buffer must be a size of at least 1Mi, such as 64Mi, not "${text}"`);
}
