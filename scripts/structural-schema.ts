import { z } from 'zod';

export interface Schema {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  required?: string[];
  properties?: Record<string, Schema>;
  items?: Schema;
  additionalProperties?: Schema | boolean;
  [keyword: string]: unknown;
}

export const INT_OR_STRING = 'x-kubernetes-int-or-string';
const OPAQUE = 'x-kubernetes-preserve-unknown-fields';
const KEYWORDS = new Set(
  (
    'type description default enum format pattern required properties items additionalProperties ' +
    'minimum maximum minLength maxLength minItems maxItems maxProperties'
  ).split(' '),
);

/** The schema in the subset of OpenAPI that a CRD may hold, and in the form in which the API server stores it. */
export function structuralSchema(schema: z.ZodType): Schema {
  return restrict(z.toJSONSchema(schema, { target: 'openapi-3.0', io: 'input' }) as Schema, '');
}

/** The part of a node that the server is told of, where it is not told all. */
function abridged(node: Schema): Schema | undefined {
  const { description, type } = node;
  const described = description === undefined ? {} : { description };
  if (node[INT_OR_STRING]) return { ...described, [INT_OR_STRING]: true, pattern: node.pattern };
  return node[OPAQUE] ? { ...described, type, [OPAQUE]: true } : undefined;
}

function restrict(node: Schema, path: string): Schema {
  const short = abridged(node);
  if (short) return short;
  const foreign = Object.keys(node).find((key) => !KEYWORDS.has(key) && !key.startsWith('x-kubernetes-'));
  if (foreign !== undefined) throw new Error(`${path}: a CRD cannot hold "${foreign}"; write the field another way`);
  if (node.type === undefined) throw new Error(`${path}: a field of a CRD needs one type`);

  const { description, type, properties = {}, items, additionalProperties, ...rest } = node;
  const result: Schema = { ...(description !== undefined && { description }), type, ...rest };
  if (result.minimum === Number.MIN_SAFE_INTEGER) delete result.minimum;
  if (result.maximum === Number.MAX_SAFE_INTEGER) delete result.maximum;

  // The server drops empty collections, which GitOps tools would then report as drift for ever.
  if (result.required?.length === 0) delete result.required;
  const fields = Object.entries(properties).map(([key, field]) => [key, restrict(field, `${path}.${key}`)] as const);
  if (fields.length > 0) result.properties = Object.fromEntries(fields);

  if (items !== undefined) result.items = restrict(items, `${path}[]`);
  if (typeof additionalProperties === 'object')
    result.additionalProperties = restrict(additionalProperties, `${path}.*`);
  return result;
}
