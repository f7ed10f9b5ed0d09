/**
 * Checks that only the API server makes, as metadata that the CRD generator passes through.
 * Files are checked by the compiler, which can give a line and a suggestion.
 */

export interface AdmissionRule {
  /** Kubernetes' CEL over `self`. Its worst case, from the schema's size limits, must fit the server's budget. */
  readonly rule: string;
  readonly message: string;
  readonly fieldPath?: string;
}

export function admit(...rules: AdmissionRule[]): Record<string, unknown> {
  return { 'x-kubernetes-validations': rules };
}

export function exactlyOneOf(fields: readonly string[]): AdmissionRule {
  return {
    rule: `[${fields.map((field) => `has(self.${field})`).join(', ')}].exists_one(given, given)`,
    message: `give exactly one of ${fields.join(', ')}`,
  };
}

/** Marks a list in which no two items have the same value of `key`. */
export function uniqueBy(key: string): Record<string, unknown> {
  return { 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': [key] };
}
