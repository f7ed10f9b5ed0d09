import type { Value } from '../value.ts';
import { createJsonReader } from './read.ts';
import { scanner } from './scan.ts';
import { toFleetingJson } from './write.ts';

/** Larger texts may come near a limit, which only reading and writing them checks. */
const MOST_EDITED_BYTES = 1024 * 1024;

/** `values` are for the fields to set. The result is valid only until JSON is next read or written. */
export type JsonEditor = (bytes: Buffer, start: number, end: number, values: readonly Value[]) => Uint8Array;

/**
 * Makes a function that sets and removes a valid JSON object's own fields. It gives the very bytes that reading, changing
 * and writing the object would, but seldom decodes any of it. No name may be both set and removed.
 */
export function createJsonEditor(set: readonly string[], remove: readonly string[]): JsonEditor {
  const changes = new Map<string, Value>([...set, ...remove].map((name) => [name, null]));
  const read = createJsonReader('all');
  return (bytes, start, end, values) => {
    for (let at = 0; at < set.length; at++) changes.set(set[at]!, values[at]!);
    const text = toFleetingJson(changes);
    const isSmall = end - start + text.length <= MOST_EDITED_BYTES;
    const edited = isSmall ? scanner.edit(bytes, start, end, text, changes.size, set.length) : undefined;
    if (edited !== undefined) return edited;
    const object = new Map(read(bytes, start, end) as ReadonlyMap<string, Value>);
    for (const [at, name] of set.entries()) object.set(name, values[at]!);
    for (const name of remove) object.delete(name);
    return toFleetingJson(object);
  };
}
