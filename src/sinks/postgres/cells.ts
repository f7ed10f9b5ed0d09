// Turns checked JSON into the text that a column's type reads. A number stays the digits that it was written in.
import { createJsonReader, isList, toJson, type Value } from '../../expression/index.ts';
import { Decimal } from '../../expression/value.ts';
import { quoted, Refusal } from '../refusal.ts';
import type { Column, Kind } from './table.ts';

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const readJson = createJsonReader('all');

/** `json` is any JSON value but null. */
export function cellText({ name, kind, isArray }: Column, json: Buffer): string | Refusal {
  if (kind === 'json' && !isArray) return json.toString();
  const value = readJson(json, 0, json.length);
  let text: string | Refusal;
  if (!isArray) text = kind === 'other' && typeof value !== 'string' ? json.toString() : scalarText(kind, value);
  else text = isList(value) ? arrayText(kind, value) : scalarText('other', value);
  return text instanceof Refusal ? new Refusal('Rejected', `column ${quoted(name)}: ${text.message}`) : text;
}

function scalarText(kind: Kind, value: Value): string | Refusal {
  if (kind === 'json') return toJson(value);
  if (kind === 'bytes') return bytesText(value);
  if (typeof value === 'string') return storable(value);
  // PostgreSQL would read some numbers as dates, and nothing says whether one counts days, seconds or less.
  if (kind === 'time')
    return reject('a date or time must be text, such as 2030-01-31T12:00:00Z; convert it with timestamp()');
  return kind === 'integer' && value instanceof Decimal ? value.text.replace(/\.0+$/, '') : toJson(value);
}

function arrayText(kind: Kind, list: readonly Value[]): string | Refusal {
  const elements: string[] = [];
  for (const element of list) {
    const nests = kind !== 'json' && isList(element);
    const text = element === null ? 'NULL' : nests ? arrayText(kind, element) : scalarText(kind, element);
    if (text instanceof Refusal) return text;
    elements.push(element === null || nests ? text : `"${text.replace(/["\\]/g, '\\$&')}"`);
  }
  return `{${elements.join(',')}}`;
}

function bytesText(value: Value): string | Refusal {
  if (typeof value === 'string') {
    if (value.startsWith('\\x')) return storable(value);
    if (value.length % 4 === 0 && BASE64.test(value)) return `\\x${Buffer.from(value, 'base64').toString('hex')}`;
  }
  return reject('bytea must be base64, or hexadecimal after \\x');
}

function storable(text: string): string | Refusal {
  if (text.includes('\0')) return reject('PostgreSQL cannot store the character NUL; remove it with replace()');
  return /\p{Cs}/u.test(text) ? reject('the text has half of a surrogate pair, which is not Unicode') : text;
}

function reject(problem: string): Refusal {
  return new Refusal('Rejected', problem);
}
