import { thousandthsOf } from '../api/quantity.ts';
import { GROUP } from '../api/route.ts';
import type { Manifest, Stored } from '../kubernetes/resource.ts';
import { hashOf } from './revision.ts';

const APPLIED_ANNOTATION = `${GROUP}/applied`;
const QUANTITY_MAPS = new Set(['requests', 'limits']);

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
  // The server leaves out empty strings, lists and maps.
  if (actual === undefined || actual === null) return isEmpty(wanted);
  if (!isObject(wanted) || !isObject(actual)) return actual === wanted;
  if (!Array.isArray(wanted)) return Object.entries(wanted).every(([key, value]) => holds(actual, key, value));
  if (!Array.isArray(actual)) return false;
  // Others may add to a list of objects, as a webhook adds a container. A list of plain values has one owner.
  if (wanted.some(isObject)) return wanted.every((item) => actual.some((candidate) => contains(candidate, item)));
  return actual.length === wanted.length && wanted.every((item, at) => actual[at] === item);
}

function holds(actual: Record<string, unknown>, key: string, wanted: unknown): boolean {
  // Of the flags that the operator sets, only this one is left out when false.
  const found = actual[key] ?? (key === 'paused' ? false : undefined);
  if (!QUANTITY_MAPS.has(key) || !isObject(wanted) || !isObject(found)) return contains(found, wanted);
  // The server respells quantities: 0.5 comes back as 500m, and 1024Mi as 1Gi.
  return Object.entries(wanted).every(([name, amount]) => thousandthsOf(found[name]) === thousandthsOf(amount));
}

function isEmpty(value: unknown): boolean {
  return isObject(value) ? Object.keys(value).length === 0 : (value ?? '') === '';
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
