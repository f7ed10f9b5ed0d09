import { jsonSchemaText, type SchemaName } from '../api/json-schema.ts';
import { print } from './stdout.ts';

export async function schema(name: SchemaName): Promise<void> {
  await print(jsonSchemaText(name));
}
