import { LRUCache } from 'lru-cache';
import type { RegistrySpec, SchemaFormat } from '../../api/registry.ts';
import { createJsonReader, MalformedError, type Reads } from '../../expression/index.ts';
import type { Decoder } from '../index.ts';
import type { Schema } from './schema.ts';

/** A zero, and then the schema's id in four bytes. */
export const FRAME_BYTES = 5;
const MOST_SCHEMAS = 1000;
/** Of all their texts together. */
const MOST_CHARACTERS = 16 * 1024 * 1024;
const MOST_FAULTS = 10_000;

/** A record cannot be decoded until this schema has been asked for. Nothing has been done with the record. */
export class SchemaNeeded extends Error {
  readonly schemas: Schemas;
  readonly id: number;

  constructor(schemas: Schemas, id: number) {
    super(`the schema ${id} is needed`);
    this.schemas = schemas;
    this.id = id;
  }
}

/** What is known of the schemas that a source's values, or its keys, have named. Whoever runs the route fills it in. */
export class Schemas {
  readonly format: SchemaFormat;
  readonly registry: RegistrySpec | undefined;
  /** Stands for every id, when schemas come from a file. */
  assumed: Schema | undefined;
  readonly #known = new LRUCache<number, Schema>({ max: MOST_SCHEMAS, maxSize: MOST_CHARACTERS });
  readonly #faults = new Map<number, string>();

  constructor(format: SchemaFormat, registry: RegistrySpec | undefined) {
    this.format = format;
    this.registry = registry;
  }

  learn(id: number, schema: Schema, characters: number): void {
    this.#known.set(id, schema, { size: Math.min(characters + 1, MOST_CHARACTERS / 2) });
  }

  /** `fault` is why records that name this id are malformed. */
  learnFault(id: number, fault: string): void {
    if (this.#faults.size === MOST_FAULTS) this.#faults.delete(this.#faults.keys().next().value!);
    this.#faults.set(id, fault);
  }

  isSettled(id: number): boolean {
    return this.#known.has(id) || this.#faults.has(id);
  }

  forgetFaults(): void {
    this.#faults.clear();
  }

  /** Throws SchemaNeeded unless these bytes can be judged now. */
  require(bytes: Buffer, start: number, end: number): void {
    if (isFramed(bytes, start, end)) this.#find(bytes.readInt32BE(start + 1));
  }

  /** The decoder throws SchemaNeeded too. */
  decoder(reads: Reads): Decoder {
    // No JSON starts with a zero, so a topic may hold both kinds while its producers change over.
    const readBare = this.format === 'json' ? createJsonReader(reads) : undefined;
    return (bytes, start, end) => {
      if (!isFramed(bytes, start, end)) {
        if (readBare) return readBare(bytes, start, end);
        throw new MalformedError("it does not start with a zero and a schema's id, as Confluent's framing does");
      }
      const schema = this.#find(bytes.readInt32BE(start + 1));
      if (typeof schema === 'string') throw new MalformedError(schema);
      return schema.read(bytes, start + FRAME_BYTES, end, reads);
    };
  }

  #find(id: number): Schema | string {
    const found = this.assumed ?? this.#known.get(id) ?? this.#faults.get(id);
    if (found === undefined) throw new SchemaNeeded(this, id);
    return found;
  }
}

function isFramed(bytes: Buffer, start: number, end: number): boolean {
  return end - start >= FRAME_BYTES && bytes[start] === 0;
}
