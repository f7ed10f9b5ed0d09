import * as z from 'zod';
import { route } from '../api/route.ts';
import { expression } from '../api/scalars.ts';
import type { Path } from './findings.ts';

function schemaAt(path: Path): z.core.$ZodType | undefined {
  let schema: z.core.$ZodType | undefined = route;
  for (const part of path) {
    const inner = unwrap(schema);
    if (inner instanceof z.ZodObject) schema = Object.hasOwn(inner.shape, part) ? inner.shape[part] : undefined;
    else if (inner instanceof z.ZodArray) schema = inner.element;
    else schema = inner instanceof z.ZodRecord ? inner.valueType : undefined;
  }
  return schema;
}

function unwrap(schema: z.core.$ZodType | undefined): z.core.$ZodType | undefined {
  const wraps = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return wraps ? unwrap(schema.unwrap()) : schema;
}

export function fieldsAt(path: Path): string[] {
  const schema = unwrap(schemaAt(path));
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

export function descriptionAt(path: Path): string {
  const schema = schemaAt(path);
  return (schema instanceof z.ZodType ? schema.description : undefined) ?? '';
}

/**
 * The API server drops a field that has no value, and charts often render one. An expression stays, to be refused,
 * because a `when` that went missing would let every record through. So does a bare `log:`, to be told of `log: {}`.
 */
export function withoutEmptyFields(value: unknown, path: Path = []): unknown {
  const schema = unwrap(schemaAt(path));
  if (Array.isArray(value) && schema instanceof z.ZodArray) {
    return value.map((element, at) => withoutEmptyFields(element, [...path, at]));
  }
  if (!(schema instanceof z.ZodObject) || typeof value !== 'object' || value === null || Array.isArray(value))
    return value;
  const kept = Object.entries(value).filter(([key, field]) => field !== null || !isDroppable([...path, key]));
  return Object.fromEntries(kept.map(([key, field]) => [key, withoutEmptyFields(field, [...path, key])]));
}

function isDroppable(path: Path): boolean {
  const schema = unwrap(schemaAt(path));
  if (schema instanceof z.ZodObject) return fieldsAt(path).length > 0;
  return schema !== undefined && schema !== expression;
}
