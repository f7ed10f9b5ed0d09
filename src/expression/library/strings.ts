import { EvaluationError } from '../errors.ts';
import { spend, spendOnText } from '../limits.ts';
import type { Integer } from '../numbers.ts';
import { asBuffer, describe, type List } from '../value.ts';
import { BOOL, BYTES, INT, listOf, STRING } from '../types.ts';
import { overload, type Library } from './overload.ts';

// CEL counts code points, where JavaScript counts UTF-16 units.
const SURROGATE = /[\ud800-\udfff]/;

function unitsAt(text: string, unit: number): number {
  return text.codePointAt(unit)! > 0xffff ? 2 : 1;
}

function codePointCount(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let unit = 0; unit < text.length; unit += unitsAt(text, unit)) count++;
  return count;
}

/** Where the code point at `index` starts. The end of the text is a valid place. */
function unitOf(text: string, index: Integer): number {
  const size = codePointCount(text);
  if (index < 0 || index > size) throw new EvaluationError(`the index ${index} is outside a string of size ${size}`);
  if (size === text.length) return Number(index);
  let unit = 0;
  for (let passed = 0; passed < index; passed++) unit += unitsAt(text, unit);
  return unit;
}

function indexAt(text: string, unit: number): number {
  return unit < 0 ? -1 : codePointCount(text.slice(0, unit));
}

function characters(text: string): string[] {
  spend(text.length);
  return Array.from(text);
}

function charAt(text: string, index: Integer): string {
  const unit = unitOf(text, index);
  return text.slice(unit, unit + unitsAt(text, unit));
}

function substring(text: string, start: Integer, end?: Integer): string {
  if (end !== undefined && end < start) throw new EvaluationError(`the substring ends at ${end}, before ${start}`);
  return text.slice(unitOf(text, start), end === undefined ? undefined : unitOf(text, end));
}

function lastIndexOf(text: string, part: string, from?: Integer): number {
  // The engine searches backwards by comparing at every place.
  spendOnText((text.length * part.length) / 16);
  return indexAt(text, text.lastIndexOf(part, from === undefined ? undefined : unitOf(text, from)));
}

/** At most `limit` pieces, the last holding the rest; all of them when it is negative. */
function split(text: string, separator: string, limit: Integer = -1): string[] {
  if (limit === 0) return [];
  if (separator === '') {
    const all = characters(text);
    return limit < 0 || all.length <= limit ? all : [...all.splice(0, Number(limit) - 1), all.join('')];
  }
  const pieces: string[] = [];
  let start = 0;
  while (pieces.length + 1 !== limit) {
    const found = text.indexOf(separator, start);
    if (found < 0) break;
    spend(1);
    pieces.push(text.slice(start, found));
    start = found + separator.length;
  }
  pieces.push(text.slice(start));
  return pieces;
}

function join(list: List, separator = ''): string {
  spend(list.length);
  let length = 0;
  for (const element of list) {
    if (typeof element !== 'string') throw new EvaluationError(`join() needs strings, not ${describe(element)}`);
    length += element.length + separator.length;
  }
  spendOnText(length);
  return (list as readonly string[]).join(separator);
}

function replace(text: string, part: string, replacement: string, count: Integer = -1): string {
  const limit = count < 0 ? -1 : Number(count) + 1;
  if (part !== '') return join(split(text, part, limit), replacement);
  // The empty string is found before every character, and at the end.
  if (limit === 1) return text;
  const pieces = ['', ...split(text, '', limit < 0 ? -1 : limit - 1)];
  if (limit < 0 || pieces.length < limit) pieces.push('');
  return join(pieces, replacement);
}

const WHITE_SPACE = /\p{White_Space}/u;

/** Unicode's white space, which is not quite JavaScript's. */
function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && WHITE_SPACE.test(text[start]!)) start++;
  while (start < end && WHITE_SPACE.test(text[end - 1]!)) end--;
  return text.slice(start, end);
}

const ESCAPES = new Map(Array.from('\x07\b\f\n\r\t\v\\"', (character, i) => [character, `\\${'abfnrtv\\"'[i]}`]));

function quote(text: string): string {
  const escaped = characters(text).map((character) => ESCAPES.get(character) ?? character);
  return `"${escaped.join('')}"`;
}

function decodeBase64(text: string): Buffer {
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(text)) throw new EvaluationError('the text is not base64');
  return Buffer.from(text, 'base64');
}

const NOT_ASCII = /[\x80-\uffff]/;

function changeAscii(text: string, change: (ascii: string) => string): string {
  return NOT_ASCII.test(text) ? text.replace(/[a-zA-Z]+/g, change) : change(text);
}

const size = [overload(['string'], INT, codePointCount), overload(['bytes'], INT, (bytes) => bytes.length)];

export const STRINGS: Library = {
  functions: {
    size,
    'base64.decode': [overload(['string'], BYTES, decodeBase64)],
    'base64.encode': [overload(['bytes'], STRING, (bytes) => asBuffer(bytes).toString('base64'))],
    'strings.quote': [overload(['string'], STRING, quote)],
  },
  methods: {
    size,
    charAt: [overload(['string', 'int'], STRING, charAt)],
    contains: [overload(['string', 'string'], BOOL, (text, part) => text.includes(part))],
    endsWith: [overload(['string', 'string'], BOOL, (text, part) => text.endsWith(part))],
    indexOf: [
      overload(['string', 'string'], INT, (text, part) => indexAt(text, text.indexOf(part))),
      overload(['string', 'string', 'int'], INT, (text, part, from) =>
        indexAt(text, text.indexOf(part, unitOf(text, from))),
      ),
    ],
    join: [overload(['list'], STRING, join), overload(['list', 'string'], STRING, join)],
    lastIndexOf: [
      overload(['string', 'string'], INT, lastIndexOf),
      overload(['string', 'string', 'int'], INT, lastIndexOf),
    ],
    lowerAscii: [overload(['string'], STRING, (text) => changeAscii(text, (ascii) => ascii.toLowerCase()))],
    replace: [
      overload(['string', 'string', 'string'], STRING, replace),
      overload(['string', 'string', 'string', 'int'], STRING, replace),
    ],
    reverse: [overload(['string'], STRING, (text) => characters(text).reverse().join(''))],
    split: [
      overload(['string', 'string'], listOf(STRING), split),
      overload(['string', 'string', 'int'], listOf(STRING), split),
    ],
    startsWith: [overload(['string', 'string'], BOOL, (text, part) => text.startsWith(part))],
    substring: [overload(['string', 'int'], STRING, substring), overload(['string', 'int', 'int'], STRING, substring)],
    trim: [overload(['string'], STRING, trim)],
    upperAscii: [overload(['string'], STRING, (text) => changeAscii(text, (ascii) => ascii.toUpperCase()))],
  },
};
