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
let scanned: { bytes?: Buffer; words: DataView } = { words: new DataView(new ArrayBuffer(0)) };

/** Undefined where the value is one line already. */
export function lineOf({ bytes, valueStart, valueLength }: RawRecord): Buffer | undefined | Refusal {
  if (valueLength < 0) return TOMBSTONE;
  const end = valueStart + valueLength;
  if (!hasLineBreak(bytes, valueStart, end)) return undefined;
  try {
    checkJson(bytes, valueStart, end);
  } catch (error) {
    if (error instanceof MalformedError) return LINE_BREAK;
    throw error;
  }
  return compact(bytes.subarray(valueStart, end));
}

function hasLineBreak(bytes: Buffer, start: number, end: number): boolean {
  if (bytes !== scanned.bytes) scanned = { bytes, words: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) };
  const { words } = scanned;
  let at = start;
  // Four bytes at a time, up to the first that is a carriage return or less: only those turn negative.
  for (; at + 4 <= end; at += 4) {
    const word = words.getInt32(at, true);
    if ((word - 0x0e0e0e0e) & ~word & 0x80808080) break;
  }
  for (; at < end; at++) {
    const byte = bytes[at]!;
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
