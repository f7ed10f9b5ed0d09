import { Bytes } from '../bytes.ts';
import type { Value } from '../value.ts';
import { createJsonReader } from './read.ts';
import { scanner } from './scan.ts';
import { toFleetingJson, toJson, writer } from './write.ts';

/** Larger texts may come near a limit, which only reading and writing them checks. */
const MOST_EDITED_BYTES = 1024 * 1024;

/** `values` are for the fields to set. The result is valid only until JSON is next read or written. */
export type JsonEditor = (bytes: Buffer, start: number, end: number, values: readonly Value[]) => Uint8Array;

/**
 * Makes a function that sets and removes a valid JSON object's own fields. It gives the very bytes that reading, changing
 * and writing the object would, but seldom decodes any of it. No name may be both set and removed.
 */
export function createJsonEditor(set: readonly string[], remove: readonly string[]): JsonEditor {
  const names = new Bytes(Buffer.from(toJson([...set, ...remove])));
  const read = createJsonReader('all');
  return (bytes, start, end, values) => {
    const length = writer.document(values);
    const isSmall = end - start + length <= MOST_EDITED_BYTES;
    const edited = isSmall ? scanner.edit(bytes, start, end, names, writer.memory, length) : undefined;
    if (edited !== undefined) return edited;
    const object = new Map(read(bytes, start, end) as ReadonlyMap<string, Value>);
    for (const [at, name] of set.entries()) object.set(name, values[at]!);
    for (const name of remove) object.delete(name);
    return toFleetingJson(object);
  };
}
