import type { Value } from '../../expression/index.ts';

/** What YAML gave, as expressions would see it. Its scalars are values already. */
export function valueOf(data: unknown): Value {
  if (Array.isArray(data)) return data.map(valueOf);
  const isPlain = typeof data === 'object' && data !== null && Object.getPrototypeOf(data) === Object.prototype;
  return isPlain ? new Map(Object.entries(data).map(([name, field]) => [name, valueOf(field)])) : (data as Value);
}
