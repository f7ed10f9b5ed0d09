/**
 * Kubernetes' own types for placing a pod. The CRD leaves them out to stay small, so these schemas catch a misspelt
 * field, and the API server judges the values when it is given the Deployment.
 */

import * as z from 'zod';

const text = z.string().optional();
const texts = z.array(z.string()).optional();
const requirements = z.array(z.strictObject({ key: z.string(), operator: z.string(), values: texts })).optional();

const labelSelector = z
  .strictObject({ matchLabels: z.record(z.string(), z.string()).optional(), matchExpressions: requirements })
  .optional();

const nodeTerm = z.strictObject({ matchExpressions: requirements, matchFields: requirements });

const nodeAffinity = z.strictObject({
  requiredDuringSchedulingIgnoredDuringExecution: z.strictObject({ nodeSelectorTerms: z.array(nodeTerm) }).optional(),
  preferredDuringSchedulingIgnoredDuringExecution: z
    .array(z.strictObject({ weight: z.int(), preference: nodeTerm }))
    .optional(),
});

const podTerm = z.strictObject({
  topologyKey: z.string(),
  labelSelector,
  namespaces: texts,
  namespaceSelector: labelSelector,
  matchLabelKeys: texts,
  mismatchLabelKeys: texts,
});

const podAffinity = z.strictObject({
  requiredDuringSchedulingIgnoredDuringExecution: z.array(podTerm).optional(),
  preferredDuringSchedulingIgnoredDuringExecution: z
    .array(z.strictObject({ weight: z.int(), podAffinityTerm: podTerm }))
    .optional(),
});

export const affinity = z.strictObject({
  nodeAffinity: nodeAffinity.optional(),
  podAffinity: podAffinity.optional(),
  podAntiAffinity: podAffinity.optional(),
});

export const toleration = z.strictObject({
  key: text,
  operator: text,
  value: text,
  effect: text,
  tolerationSeconds: z.int().optional(),
});

export const spreadConstraint = z.strictObject({
  maxSkew: z.int(),
  topologyKey: z.string(),
  whenUnsatisfiable: z.string(),
  labelSelector,
  matchLabelKeys: texts,
  minDomains: z.int().optional(),
  nodeAffinityPolicy: text,
  nodeTaintsPolicy: text,
});
