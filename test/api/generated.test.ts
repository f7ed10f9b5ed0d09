import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { z } from 'zod';
import { crd, rootSchema } from '../../scripts/crd.ts';
import { ROOT, plainFiles } from '../../scripts/generated-files.ts';
import { type Schema, structuralSchema } from '../../scripts/structural-schema.ts';

function* fieldsOf(schema: Schema, path: string): Generator<[string, Schema]> {
  for (const [name, field] of Object.entries<Schema>((schema.items ?? schema).properties ?? {})) {
    yield [`${path}.${name}`, field];
    yield* fieldsOf(field, `${path}.${name}`);
  }
}

test('the generated files are up to date', async () => {
  for (const [path, text] of Object.entries(await plainFiles())) {
    expect(await readFile(new URL(path, ROOT), 'utf8'), `${path} is stale: run "npm run generate"`).toBe(text);
  }
});

// The rest of it is compared with the chart where there is Helm, in the cluster suite.
test('deploy/install.yaml holds the current CRD', async () => {
  const documents = parseAllDocuments(await readFile(new URL('deploy/install.yaml', ROOT), 'utf8'));
  const installed = documents.find((document) => document.get('kind') === crd.kind);
  expect(installed?.toJS(), 'it is stale: run "npm run generate"').toMatchObject(crd);
});

test('every field has a description', () => {
  const fields = ['spec', 'status'].flatMap((part) => [...fieldsOf(rootSchema.properties![part]!, part)]);
  expect(fields.length).toBeGreaterThan(50);
  expect(fields.filter(([, field]) => !field.description).map(([path]) => path)).toEqual([]);
});

test('the CRD fits the annotation of a client-side apply', () => {
  expect(JSON.stringify(crd).length).toBeLessThan(262_144);
});

test.each([
  ['a union', z.union([z.string(), z.number()]), /\.field: a CRD cannot hold "anyOf"/],
  ['a field of any type', z.unknown(), /\.field: a field of a CRD needs one type/],
])('the generator refuses %s', (_, field, message) => {
  expect(() => structuralSchema(z.object({ field }))).toThrow(message);
});
