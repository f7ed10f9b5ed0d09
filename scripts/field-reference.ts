import type { AdmissionRule } from '../src/api/admission.ts';
import { INT_OR_STRING, type Schema } from './structural-schema.ts';

const INTRODUCTION = `# Field reference

Every field of a StreamRoute. \`kubectl explain streamroute.spec\` shows the same text. \`npm run generate\` writes this
page from the schemas in \`src/api\`.
`;

/** A Markdown page with a table for each object in the resource. */
export function fieldReference(root: Schema): string {
  // Objects of the same shape, such as the map of a rule and of a branch, share a table.
  const tables = new Map<string, string[]>();
  for (const [path, object] of objectsUnder(root, '')) {
    const text = table(object);
    tables.set(text, [...(tables.get(text) ?? []), path]);
  }
  const sections = [...tables].map(([text, paths]) => `## ${paths.map(code).join(', ')}\n\n${text}\n`);
  return [INTRODUCTION, ...sections].join('\n');
}

function* objectsUnder(parent: Schema, prefix: string): Generator<[string, Schema]> {
  for (const [name, field] of Object.entries(parent.properties ?? {})) {
    const object = field.items ?? field;
    if (object.properties === undefined) continue;
    const path = `${prefix}${name}${field.items ? '[]' : ''}`;
    yield [path, object];
    yield* objectsUnder(object, `${path}.`);
  }
}

function table(object: Schema): string {
  const rows = Object.entries(object.properties ?? {}).map(([name, field]) => {
    const fallback = object.required?.includes(name) ? 'required' : defaultOf(field);
    return `| ${code(name)} | ${typeOf(field)} | ${fallback} | ${escape(field.description ?? '')} |`;
  });
  const rules = (object['x-kubernetes-validations'] ?? []) as AdmissionRule[];
  const refusals = rules.map(({ message }) => `- ${escape(message)}`);
  const checks = refusals.length > 0 ? ['', 'The API server may refuse it with:', '', ...refusals] : [];
  return ['| Field | Type | Default | Meaning |', '|---|---|---|---|', ...rows, ...checks].join('\n');
}

function typeOf(field: Schema): string {
  if (field.enum) return field.enum.map((value) => code(String(value))).join(', ');
  if (field[INT_OR_STRING]) return 'integer or string';
  if (field.items) return `list of ${typeOf(field.items)}${range(field.minItems, field.maxItems)}`;
  if (typeof field.additionalProperties === 'object') return `map of ${typeOf(field.additionalProperties)}`;
  return `${field.type}${range(field.minimum, field.maximum)}`;
}

function range(least: unknown, most: unknown): string {
  return most === undefined ? '' : ` (${Number(least ?? 0)} to ${Number(most)})`;
}

function defaultOf({ default: value }: Schema): string {
  if (value === undefined || typeof value === 'object') return '';
  return code(typeof value === 'string' ? value : JSON.stringify(value));
}

function code(text: string): string {
  return `\`${text}\``;
}

function escape(text: string): string {
  return text.replaceAll(/[|<_*]/g, '\\$&');
}
