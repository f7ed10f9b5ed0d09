import { isUtf8 } from 'node:buffer';
import { MalformedError } from '../expression/index.ts';

export function decodeText(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  // Decoding turns every fault into U+FFFD, so text without one needs no second look.
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) {
    throw new MalformedError(`invalid text at byte ${firstFault(bytes.subarray(start, end), text)}: it is not UTF-8`);
  }
  return text;
}

/** The start of the first character that does not encode back to the bytes that it came from. */
function firstFault(bytes: Buffer, decoded: string): number {
  const encoded = Buffer.from(decoded);
  let at = 0;
  while (bytes[at] === encoded[at]) at++;
  while ((encoded[at]! & 0xc0) === 0x80) at--;
  return at;
}
