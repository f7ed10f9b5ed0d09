import { readFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { stringify } from 'yaml';
import { jsonSchemaText } from '../src/api/json-schema.ts';
import { benchmarkChart } from './chart.ts';
import { crd, rootSchema } from './crd.ts';
import { fieldReference } from './field-reference.ts';

export const ROOT = new URL('..', import.meta.url);
export const CHART = 'charts/streamroute';

/** The text of each file that needs no Helm to make, by its path from the project's root. */
export async function plainFiles(): Promise<Record<string, string>> {
  const style = await resolveConfig(new URL('docs/fields.md', ROOT));
  return {
    [`crds/${crd.metadata.name}.yaml`]: toYaml([crd]),
    [`${CHART}/files/crd-spec.yaml`]: toYaml([crd.spec]),
    'schemas/route.json': jsonSchemaText('route'),
    'schemas/test.json': jsonSchemaText('test'),
    'docs/performance.svg': benchmarkChart(await readFile(new URL('docs/performance.md', ROOT), 'utf8')),
    'docs/fields.md': await format(fieldReference(rootSchema), { ...style, parser: 'markdown' }),
  };
}

export function toYaml(manifests: object[]): string {
  // kubectl reads YAML 1.1, in which more bare words are booleans.
  const options = { version: '1.1', aliasDuplicateObjects: false, lineWidth: 120 } as const;
  const documents = manifests.map((manifest) => stringify(manifest, options));
  return `# Written by "npm run generate". Edit src/api, the chart's templates or scripts instead.\n${documents.join('---\n')}`;
}
