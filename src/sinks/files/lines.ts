import type { Bytes } from '../../expression/bytes.ts';
import { NOTHING } from '../../expression/index.ts';
import { createDecoder, MalformedError } from '../../formats/index.ts';
import type { RawRecord } from '../../formats/record.ts';
import { Refusal } from '../refusal.ts';

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

const TOMBSTONE = new Refusal(
  'Rejected',
  'a tombstone has no value to write as a line; leave it out with when: "!tombstone", or map it to a value',
);
const LINE_BREAK = new Refusal(
  'Rejected',
  'the value has a line break and is not JSON, so it cannot be one line; map it with toJson(), or use format: csv',
);

const checkJson = createDecoder({ format: 'json' }, NOTHING);

/** Undefined where the value is one line already. */
export function lineOf({ memory, valueStart, valueLength }: RawRecord): Buffer | undefined | Refusal {
  if (valueLength < 0) return TOMBSTONE;
  const end = valueStart + valueLength;
  if (!hasLineBreak(memory, valueStart, end)) return undefined;
  try {
    checkJson(memory.buffer, valueStart, end);
  } catch (error) {
    if (error instanceof MalformedError) return LINE_BREAK;
    throw error;
  }
  return compact(memory.buffer.subarray(valueStart, end));
}

function hasLineBreak({ buffer, words }: Bytes, start: number, end: number): boolean {
  let at = start;
  // Four bytes at a time, up to the first that is a carriage return or less: only those turn negative.
  for (; at + 4 <= end; at += 4) {
    const word = words.getInt32(at, true);
    if ((word - 0x0e0e0e0e) & ~word & 0x80808080) break;
  }
  for (; at < end; at++) {
    const byte = buffer[at]!;
    if (byte <= CARRIAGE_RETURN && (byte === LINE_FEED || byte === CARRIAGE_RETURN)) return true;
  }
  return false;
}

/** Drops the white space between the tokens of valid JSON. Numbers, escapes and repeated keys stay as written. */
function compact(json: Buffer): Buffer {
  const line = Buffer.allocUnsafe(json.length);
  let length = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at]!;
    if (inString || byte > SPACE) line[length++] = byte;
    if (byte === QUOTE) inString = !inString;
    else if (byte === BACKSLASH) line[length++] = json[++at]!;
  }
  return line.subarray(0, length);
}
