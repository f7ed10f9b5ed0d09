import * as z from 'zod';
import { routeTests } from './route-test.ts';
import { KIND, route } from './route.ts';

const SCHEMAS = {
  route: { title: KIND, schema: route },
  test: { title: `Tests of a ${KIND}`, schema: routeTests },
};

export type SchemaName = keyof typeof SCHEMAS;

/** For editors, in the draft that they all read. */
export function jsonSchemaText(name: SchemaName): string {
  const { title, schema } = SCHEMAS[name];
  const document = { title, ...z.toJSONSchema(schema, { target: 'draft-7', io: 'input' }) };
  const withoutAdmission = (key: string, value: unknown): unknown =>
    key.startsWith('x-kubernetes-') ? undefined : value;
  return `${JSON.stringify(document, withoutAdmission, 2)}\n`;
}
