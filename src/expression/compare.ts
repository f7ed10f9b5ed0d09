import { EvaluationError } from './errors.ts';
import { resetSteps, spend, spendOnText } from './limits.ts';
import { compareNumbers } from './numbers.ts';
import { describe, Duration, isList, isMap, isNumeric, Optional, Timestamp, TypeName } from './value.ts';
import type { List, Value, ValueMap } from './value.ts';

/** CEL's equality: by content, with values of different kinds unequal. */
export function equal(a: Value, b: Value): boolean {
  if (typeof a === 'string') {
    if (typeof b === 'string' && a.length === b.length) spendOnText(a.length);
    return a === b;
  }
  if (typeof a === 'boolean' || a === null) return a === b;
  if (isNumeric(a)) return isNumeric(b) && compareNumbers(a, b) === 0;
  if (isList(a)) return isList(b) && equalLists(a, b);
  if (isMap(a)) return isMap(b) && equalMaps(a, b);
  if (a instanceof Optional) return b instanceof Optional && equalIfPresent(a.content, b.content);
  if (a instanceof TypeName) return b instanceof TypeName && a.typeName === b.typeName;
  return order(a, b) === 0;
}

function equalIfPresent(a: Value | undefined, b: Value | undefined): boolean {
  return a === undefined || b === undefined ? a === b : equal(a, b);
}

function equalLists(a: List, b: List): boolean {
  if (a.length !== b.length) return false;
  spend(a.length);
  return a.every((element, index) => equal(element, b[index]!));
}

function equalMaps(a: ValueMap, b: ValueMap): boolean {
  if (a.size !== b.size) return false;
  spend(a.size);
  for (const [key, element] of a) if (!equalIfPresent(element, b.get(key))) return false;
  return true;
}

export function listHas(list: List, wanted: Value): boolean {
  spend(list.length);
  return list.some((element) => equal(element, wanted));
}

/** Negative, zero or positive; NaN when a number is NaN. Throws for values that have no order. */
export function compare(a: Value, b: Value): number {
  const result = order(a, b);
  if (result === undefined) throw new EvaluationError(`cannot compare ${describe(a)} with ${describe(b)}`);
  return result;
}

/** As `compare`, outside any expression. */
export function compareAlone(a: Value, b: Value): number {
  resetSteps();
  return compare(a, b);
}

function order(a: Value, b: Value): number | undefined {
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  if (typeof a === 'string' && typeof b === 'string') return compareCodePoints(a, b);
  if (typeof a === 'boolean' && typeof b === 'boolean') return Number(a) - Number(b);
  if (a instanceof Timestamp && b instanceof Timestamp) return compareNumbers(a.epochNanos, b.epochNanos);
  if (a instanceof Duration && b instanceof Duration) return compareNumbers(a.nanos, b.nanos);
  if (!(a instanceof Uint8Array && b instanceof Uint8Array)) return undefined;
  spendOnText(Math.min(a.length, b.length));
  return Buffer.compare(a, b);
}

/** JavaScript orders UTF-16 units, which puts emoji before some other characters. */
function compareCodePoints(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  spendOnText(shared);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}
