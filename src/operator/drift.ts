import { GROUP } from '../api/route.ts';
import type { Manifest, Stored } from '../kubernetes/resource.ts';
import { hashOf } from './revision.ts';

const APPLIED_ANNOTATION = `${GROUP}/applied`;

/** Adds the manifest's own hash, by which `isUpToDate` sees that a field is no longer wanted. */
export function stamp(manifest: Manifest): Manifest {
  const annotations = { ...manifest.metadata.annotations, [APPLIED_ANNOTATION]: hashOf(manifest) };
  return { ...manifest, metadata: { ...manifest.metadata, annotations } };
}

/** Whether applying a stamped manifest would change nothing. What the server and others have added does not count. */
export function isUpToDate(stored: Stored, manifest: Manifest): boolean {
  const { apiVersion, kind } = manifest;
  return contains({ apiVersion, kind, ...stored }, manifest);
}

function contains(actual: unknown, wanted: unknown): boolean {
  if (!isObject(wanted) || !isObject(actual)) return actual === wanted;
  if (!Array.isArray(wanted)) return Object.entries(wanted).every(([key, value]) => contains(actual[key], value));
  if (!Array.isArray(actual)) return false;
  // Others may add to a list of objects, as a webhook adds a container. A list of plain values has one owner.
  if (wanted.some(isObject)) return wanted.every((item) => actual.some((candidate) => contains(candidate, item)));
  return actual.length === wanted.length && wanted.every((item, at) => actual[at] === item);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
