import { type Header, RawRecord } from '../formats/record.ts';
import type { DeadLetter } from '../router/index.ts';
import type { Entry } from '../sinks/contract.ts';
import type { Refusal } from '../sinks/refusal.ts';

const VERSION = '1';
const MOST_MESSAGE_CHARACTERS = 1000;

export function letterOf(sink: string, { source, path }: Entry['delivery'], { reason, message }: Refusal): DeadLetter {
  return { reason, message, stage: `sink/${sink}`, path, source };
}

/** A letter that may outlive the fetched bytes. */
export function keepLetter({ reason, stage, message, path, source }: DeadLetter): DeadLetter {
  return { reason, stage, message, path, source: source.keep() };
}

/**
 * The original record with headers that say what went wrong. With `roomBytes`, the original is cut to fit that,
 * and `streamroute.truncated` gives the size that it had.
 */
export function deadLetterRecord(letter: DeadLetter, now: number, roomBytes?: number): RawRecord {
  const { source } = letter;
  const notes = {
    reason: letter.reason,
    message: letter.message.slice(0, Math.min(MOST_MESSAGE_CHARACTERS, roomBytes ?? Infinity)),
    stage: letter.stage,
    topic: source.topic,
    partition: source.partition,
    offset: source.offset,
    timestamp: source.timestamp,
    path: letter.path,
    version: VERSION,
    ...(roomBytes === undefined ? {} : { truncated: source.size }),
  };
  const added = Object.entries(notes).map(([name, value]): Header => [
    Buffer.from(`streamroute.${name}`),
    Buffer.from(String(value)),
  ]);
  const { key, value, headers } = cut(source, roomBytes ?? Infinity);
  // Its own time, since the original's could make retention delete it at once, or the broker refuse it.
  const place = { topic: source.topic, partition: source.partition, offset: source.offset, timestamp: now };
  return RawRecord.of(place, { key, value, headers: [...headers, ...added] });
}

function cut(source: RawRecord, roomBytes: number): { key: Buffer | null; value: Buffer | null; headers: Header[] } {
  const headerBytes = source.end - source.valueStart - Math.max(source.valueLength, 0);
  const headers = headerBytes <= roomBytes / 4 ? source.headers() : [];
  const key = source.key()?.subarray(0, roomBytes / 4) ?? null;
  const left = roomBytes - (key?.length ?? 0) - (headers.length > 0 ? headerBytes : 0);
  return { key, value: source.value()?.subarray(0, left) ?? null, headers };
}
