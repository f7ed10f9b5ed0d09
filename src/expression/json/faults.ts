import { LIMITS } from '../limits.ts';
import * as L from './layout.ts';

const EXPECTED = new Map([
  [L.NO_VALUE, 'a value'],
  [L.NO_KEY, 'a key in double quotes'],
  [L.NO_COLON, "':'"],
  [L.NO_OBJECT_END, "',' or '}'"],
  [L.NO_ARRAY_END, "',' or ']'"],
  [L.NO_QUOTE, 'a closing quote'],
  [L.NO_ESCAPE, 'an escape in place of a control character'],
  [L.BAD_ESCAPE, 'an escape such as \\n'],
  [L.NO_HEX_DIGIT, 'a hexadecimal digit'],
  [L.NO_DIGIT, 'a digit'],
  [L.NO_TRUE, "the rest of 'true'"],
  [L.NO_FALSE, "the rest of 'false'"],
  [L.NO_NULL, "the rest of 'null'"],
  [L.NO_END, 'the end'],
  [L.NO_OBJECT, 'an object'],
]);

/** `found` is the byte at the fault, or undefined at the end. */
export function describeFault(fault: number, found: number | undefined): string {
  if (fault === L.NOT_UTF8) return 'the text is not UTF-8';
  if (fault === L.TOO_DEEP) return `nested deeper than ${LIMITS.jsonDepth} levels`;
  if (fault === L.TOO_MANY) return `the route reads more than ${LIMITS.jsonValues} keys and values of it`;
  return `expected ${EXPECTED.get(fault)}, found ${describeByte(found)}`;
}

function describeByte(byte: number | undefined): string {
  if (byte === undefined) return 'the end';
  return byte >= 0x20 && byte < 0x7f ? `'${String.fromCharCode(byte)}'` : `0x${byte.toString(16).padStart(2, '0')}`;
}
