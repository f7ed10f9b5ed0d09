import { EvaluationError, excerpt } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { finiteNumberText } from '../numbers.ts';
import { textOf } from '../text.ts';
import { asBuffer, isList, isMap, isNumeric, Optional, type List, type Value, type ValueMap } from '../value.ts';

// oxlint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\x00-\x1f\ud800-\udfff]/;

/** Compact JSON, with keys in their order. Times are text, bytes are base64 and an empty optional is null. */
export function toJson(value: Value): string {
  return write(value, 0);
}

function write(value: Value, depth: number): string {
  if (typeof value === 'string') return quote(value);
  if (isNumeric(value)) return finiteNumberText(value);
  if (value === null || typeof value === 'boolean') return String(value);
  if (isMap(value)) return writeMap(value, deeper(depth));
  if (isList(value)) return writeList(value, deeper(depth));
  if (value instanceof Optional) return write(value.content ?? null, depth);
  return quote(value instanceof Uint8Array ? asBuffer(value).toString('base64') : textOf(value));
}

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function writeList(list: List, depth: number): string {
  let json = '';
  for (const element of list) json = append(json, write(element, depth));
  return `[${json}]`;
}

function writeMap(map: ValueMap, depth: number): string {
  let json = '';
  for (const [key, element] of map) {
    const name = String(key);
    if (name !== key && map.has(name)) throw new EvaluationError(`two keys would both be written ${excerpt(name)}`);
    json = append(json, `${quote(name)}:${write(element, depth)}`);
  }
  return `{${json}}`;
}

/** Values share their parts, so a small one can stand for an enormous text. */
function append(json: string, member: string): string {
  if (json.length + member.length > LIMITS.jsonLength) {
    throw new EvaluationError(`the value is longer than ${LIMITS.jsonLength} characters as JSON`);
  }
  return json === '' ? member : `${json},${member}`;
}

function deeper(depth: number): number {
  if (depth >= LIMITS.jsonDepth)
    throw new EvaluationError(`the value is nested deeper than ${LIMITS.jsonDepth} levels`);
  return depth + 1;
}
