import * as z from 'zod';
import { expression } from '../api/scalars.ts';
import type { Path } from './findings.ts';

type Schema = z.core.$ZodType;

function schemaAt(root: Schema, path: Path): Schema | undefined {
  let schema: Schema | undefined = root;
  for (const part of path) {
    const inner = unwrap(schema);
    if (inner instanceof z.ZodObject) schema = Object.hasOwn(inner.shape, part) ? inner.shape[part] : undefined;
    else if (inner instanceof z.ZodArray) schema = inner.element;
    else schema = inner instanceof z.ZodRecord ? inner.valueType : undefined;
  }
  return schema;
}

function unwrap(schema: Schema | undefined): Schema | undefined {
  const wraps = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return wraps ? unwrap(schema.unwrap()) : schema;
}

export function fieldsAt(root: Schema, path: Path): string[] {
  const schema = unwrap(schemaAt(root, path));
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

export function descriptionAt(root: Schema, path: Path): string {
  const schema = schemaAt(root, path);
  return (schema instanceof z.ZodType ? schema.description : undefined) ?? '';
}

/**
 * The API server drops a field that has no value, and charts often render one. An expression stays, to be refused,
 * because a `when` that went missing would let every record through. So does a bare `log:`, to be told of `log: {}`.
 */
export function withoutEmptyFields(root: Schema | undefined, value: unknown): unknown {
  const schema = unwrap(root);
  if (Array.isArray(value) && schema instanceof z.ZodArray) {
    return value.map((element) => withoutEmptyFields(schema.element, element));
  }
  if (!(schema instanceof z.ZodObject) || typeof value !== 'object' || value === null || Array.isArray(value))
    return value;
  const kept = Object.entries(value).filter(([key, field]) => field !== null || !isDroppable(schemaAt(schema, [key])));
  return Object.fromEntries(kept.map(([key, field]) => [key, withoutEmptyFields(schemaAt(schema, [key]), field)]));
}

function isDroppable(field: Schema | undefined): boolean {
  const schema = unwrap(field);
  if (schema instanceof z.ZodObject) return Object.keys(schema.shape).length > 0;
  return schema !== undefined && schema !== expression;
}
