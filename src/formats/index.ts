import { isUtf8 } from 'node:buffer';
import { asBuffer, createJsonReader, MalformedError, toJson, type Reads, type Value } from '../expression/index.ts';

export { MalformedError };

export type Format = 'json' | 'text' | 'bytes';

/** Checks the value in a range of `bytes` and decodes it. The result never refers to `bytes`, which may be reused. */
export type Decoder = (bytes: Buffer, start: number, end: number) => Value;

const NO_BYTES = Buffer.alloc(0);

/** The decoder's results are fit only for expressions that read no more than `reads`. */
export function createDecoder({ format }: { readonly format: Format }, reads: Reads): Decoder {
  if (format === 'json') return createJsonReader(reads);
  if (format === 'text') return decodeText;
  return reads === 'all' ? (bytes, start, end) => Buffer.from(bytes.subarray(start, end)) : () => NO_BYTES;
}

/** JSON, except that a string or bytes is written as it is. */
export function encodeValue(value: Value): Buffer {
  if (value instanceof Uint8Array) return asBuffer(value);
  return Buffer.from(typeof value === 'string' ? value : toJson(value));
}

function decodeText(bytes: Buffer, start: number, end: number): string {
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
