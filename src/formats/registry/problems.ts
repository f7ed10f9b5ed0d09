import type { Problem } from '../../api/problem.ts';
import { framedFormats, type SourceSpec } from '../../api/source.ts';

/** `path` leads to the source. With `offline`, schemas may come from files, so no registry is needed. */
export function registryProblems(source: SourceSpec, path: Problem['path'], offline: boolean): Problem[] {
  const { value, key } = framedFormats(source);
  if (source.schemaRegistry !== undefined) {
    const message = `is of no use with format ${source.format}. Remove it, or set format or keyFormat.`;
    return (value ?? key) ? [] : [{ path: [...path, 'schemaRegistry'], message }];
  }
  const message = `${value ?? key} needs a registry. Add one, as in schemaRegistry: {url: http://registry:8081}.`;
  return (value ?? key) && !offline ? [{ path: [...path, value ? 'format' : 'keyFormat'], message }] : [];
}
