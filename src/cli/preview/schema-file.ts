import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { SchemaFormat } from '../../api/registry.ts';
import { compileSchema } from '../../formats/registry/compile.ts';
import { type Schema, SchemaError } from '../../formats/registry/schema.ts';
import { UserError } from '../errors.ts';
import { readDocument } from '../text-file.ts';

const MAX_MEBIBYTES = 8;
const MOST_IMPORTS = 200;

/** The last file is the schema, and those before it declare what it refers to. A .proto file's imports are followed. */
export async function loadSchema(files: readonly string[], format: SchemaFormat): Promise<Schema> {
  const texts = new Map<string, string>();
  let last = '';
  const add = async (file: string): Promise<void> => {
    if (texts.has(resolve(file))) return;
    if (texts.size > MOST_IMPORTS) throw new SchemaError(`it imports over ${MOST_IMPORTS} files`);
    const text = await readDocument((last = file), MAX_MEBIBYTES);
    texts.set(resolve(file), text);
    for (const path of format === 'protobuf' ? await importsOf(text) : []) await add(findImport(path, file));
    // After what it imports.
    texts.delete(resolve(file));
    texts.set(resolve(file), text);
  };
  try {
    for (const file of files) await add(file);
    return await compileSchema(format, [...texts.values()]);
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new UserError(`${last} cannot be used as a schema for ${format}: ${error.message}.`);
  }
}

async function importsOf(text: string): Promise<string[]> {
  const { parseProto } = await import('../../formats/protobuf/from-text.ts');
  return parseProto(text).imports.filter((path) => !/^(google|confluent)\//.test(path));
}

/** An import's path starts at the root of the files, which is the importer's folder or one above it. */
function findImport(path: string, importer: string): string {
  for (let folder = dirname(resolve(importer)); ; folder = dirname(folder)) {
    if (existsSync(join(folder, path))) return join(folder, path);
    if (folder === dirname(folder))
      throw new SchemaError(`it imports ${path}, which is not in its folder or any above`);
  }
}
