import { readFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { stringify } from 'yaml';
import { crd, rootSchema } from './crd.ts';
import { fieldReference } from './field-reference.ts';
import { installManifests } from './install.ts';

export const ROOT = new URL('..', import.meta.url);

/** The text of each generated file, by its path from the project's root. */
export async function generatedFiles(): Promise<Record<string, string>> {
  const { name, version } = JSON.parse(await readFile(new URL('package.json', ROOT), 'utf8')) as Record<string, string>;
  const style = await resolveConfig(new URL('docs/fields.md', ROOT));
  return {
    [`crds/${crd.metadata.name}.yaml`]: toYaml([crd]),
    'deploy/install.yaml': toYaml(installManifests(`${name}:${version}`)),
    'docs/fields.md': await format(fieldReference(rootSchema), { ...style, parser: 'markdown' }),
  };
}

function toYaml(manifests: object[]): string {
  // kubectl reads YAML 1.1, in which more bare words are booleans.
  const options = { version: '1.1', aliasDuplicateObjects: false, lineWidth: 120 } as const;
  const documents = manifests.map((manifest) => stringify(manifest, options));
  return `# Written by "npm run generate". Edit src/api or scripts instead.\n${documents.join('---\n')}`;
}
