/** How one record differs from what a test expects of it. Pure. */

import { isUtf8 } from 'node:buffer';
import type { RecordPattern } from '../../api/route-test.ts';
import { compareNumbers } from '../../expression/numbers.ts';
import {
  createJsonReader,
  isList,
  isMap,
  isNumeric,
  MalformedError,
  toJson,
  type Value,
} from '../../expression/index.ts';
import { bytesOf } from '../../router/index.ts';
import { valueOf } from './data.ts';
import type { Received } from './play.ts';

const LONGEST_SHOWN = 300;
const readJson = createJsonReader('all');

/** A line for each part that differs. With `isPartial`, the value may have more fields than the pattern's. */
export function differences(pattern: RecordPattern, { record, letter }: Received, isPartial = false): string[] {
  const { key, value, fields, headers = {}, timestamp, reason, stage, message } = pattern;
  const headerOf = (name: string): Buffer | null | undefined =>
    record.headers().findLast(([each]) => each.toString() === name)?.[1];
  const isOnTime = timestamp === undefined || Date.parse(timestamp) === record.timestamp;
  return [
    ...(reason === undefined ? [] : compare('reason', reason, letter?.reason)),
    ...(stage === undefined ? [] : compare('stage', stage, letter?.stage)),
    ...(message === undefined || letter?.message.includes(message)
      ? []
      : [`message: expected it to hold ${shown(message)}, got ${shown(letter?.message)}`]),
    ...(key === undefined ? [] : compareBytes('key', key, record.key())),
    ...(value === undefined ? [] : compareBytes('value', value, record.value(), isPartial)),
    ...(fields === undefined ? [] : compareBytes('value', fields, record.value(), true)),
    ...Object.entries(headers).flatMap(([name, text]) => compareBytes(`headers.${name}`, text, headerOf(name))),
    ...(isOnTime
      ? []
      : [`timestamp: expected ${timestamp}, got ${new Date(record.timestamp).toJSON() ?? record.timestamp}`]),
  ];
}

/** Text is compared as text. Anything else is compared as JSON, whatever its spacing and the order of its fields. */
function compareBytes(path: string, data: unknown, bytes: Buffer | null | undefined, isPartial = false): string[] {
  const wanted = valueOf(data);
  if (wanted === null || !bytes) return compare(path, wanted, bytes && textOf(bytes));
  const wantedBytes = bytesOf(wanted)!;
  if (wantedBytes.equals(bytes)) return [];
  const [wantedJson, json] = [wantedBytes, bytes].map(jsonIn);
  if (typeof wanted === 'string' || wantedJson === undefined || json === undefined)
    return [mismatch(path, wanted, textOf(bytes))];
  return compare(path, wantedJson, json, isPartial);
}

function compare(path: string, wanted: Value | undefined, got: Value | undefined, isPartial = false): string[] {
  if (wanted === undefined || got === undefined) return [mismatch(path, wanted, got)];
  if (isMap(wanted) && isMap(got)) {
    const names = new Set([...wanted.keys(), ...(isPartial ? [] : got.keys())]);
    return [...names].flatMap((name) =>
      compare(`${path}.${name}`, wanted.get(name), isPartial ? fieldOf(got, String(name)) : got.get(name), isPartial),
    );
  }
  if (isList(wanted) && isList(got) && wanted.length === got.length) {
    return wanted.flatMap((element, at) => compare(`${path}[${at}]`, element, got[at], isPartial));
  }
  const isSame = isNumeric(wanted) && isNumeric(got) ? compareNumbers(wanted, got) === 0 : wanted === got;
  return isSame ? [] : [mismatch(path, wanted, got)];
}

/** By its name, or else by a dotted path, as a map's are. */
function fieldOf(value: Value | undefined, name: string): Value | undefined {
  if (value === undefined || !isMap(value)) return undefined;
  const dot = name.indexOf('.');
  return value.has(name) || dot < 0 ? value.get(name) : fieldOf(value.get(name.slice(0, dot)), name.slice(dot + 1));
}

function mismatch(path: string, wanted: Value | undefined, got: Value | undefined): string {
  return `${path}: expected ${shown(wanted)}, got ${shown(got)}`;
}

function jsonIn(bytes: Buffer): Value | undefined {
  try {
    return readJson(bytes, 0, bytes.length);
  } catch (error) {
    if (error instanceof MalformedError) return undefined;
    throw error;
  }
}

function textOf(bytes: Buffer): Value {
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

function shown(value: Value | undefined): string {
  const text = value === undefined ? 'nothing' : Buffer.from(toJson(value)).toString();
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}

export function patternText(pattern: RecordPattern): string {
  return Object.keys(pattern).length === 0 ? 'any record' : shown(valueOf(pattern));
}

/** In the form of a pattern, so that it can be pasted into the test. */
export function receivedText({ record, letter }: Received): string {
  const [key, value] = [record.key(), record.value()];
  const json = value && jsonIn(value);
  const isStructured = json !== undefined && (isMap(json) || isList(json));
  return shown(
    valueOf({ ...letter, ...(key && { key: textOf(key) }), value: isStructured ? json : value && textOf(value) }),
  );
}
