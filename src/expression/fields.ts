import { EvaluationError, excerpt } from './errors.ts';
import { describe, isMap, type Value } from './value.ts';

/** A copy of `value` with the field at `path` set. Parents that are absent or null become maps. */
export function setField(value: Value, path: readonly string[], field: Value): Value {
  const [name, ...rest] = path;
  if (name === undefined) return field;
  if (!isMap(value)) throw new EvaluationError(`cannot set the field ${excerpt(name)} of ${describe(value)}`);
  return new Map(value).set(name, setField(value.get(name) ?? new Map(), rest, field));
}

/** A copy of `value` without the field at `path`, or `value` itself when it has no such field. */
export function removeField(value: Value, path: readonly string[]): Value {
  const [name, ...rest] = path;
  if (name === undefined || !isMap(value)) return value;
  const field = value.get(name);
  if (field === undefined) return value;
  if (rest.length > 0) {
    const smaller = removeField(field, rest);
    return smaller === field ? value : new Map(value).set(name, smaller);
  }
  const copy = new Map(value);
  copy.delete(name);
  return copy;
}
