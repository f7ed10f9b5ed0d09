import * as z from 'zod';
import { admit } from './admission.ts';
import { affinity, spreadConstraint, toleration } from './placement.ts';
import { quantity } from './quantity.ts';

const MOST_ENTRIES = 64;
/** The CRD says only that this is an object. */
const OPAQUE = { 'x-kubernetes-preserve-unknown-fields': true };

const OWN_LABELS = [
  'streamroute.io/',
  'app.kubernetes.io/name',
  'app.kubernetes.io/component',
  'app.kubernetes.io/managed-by',
  'pod-template-hash',
];
/** The older way to write a security context. */
const SECURITY_ANNOTATIONS = [
  'container.apparmor.security.beta.kubernetes.io/',
  'container.seccomp.security.alpha.kubernetes.io/',
  'seccomp.security.alpha.kubernetes.io/',
];

function mapOf<Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> {
  return z
    .record(z.string(), value)
    .refine((map) => Object.keys(map).length <= MOST_ENTRIES, `may have at most ${MOST_ENTRIES} entries`)
    .meta({ maxProperties: MOST_ENTRIES });
}

/** A map without some keys. One that ends in a slash stands for all that start with it. */
function mapWithout(keys: readonly string[], why: string): z.ZodRecord<z.ZodString, z.ZodString> {
  const message = `${why}: remove ${keys.map((key) => key.replace(/\/$/, '/*')).join(', ')}`;
  const isBarred = (given: string): boolean =>
    keys.some((key) => (key.endsWith('/') ? given.startsWith(key) : given === key));
  const tests = keys.map((key) => (key.endsWith('/') ? `key.startsWith('${key}')` : `key == '${key}'`));
  return mapOf(z.string())
    .refine((map) => !Object.keys(map).some(isBarred), message)
    .meta(admit({ rule: `!self.exists(key, ${tests.join(' || ')})`, message }));
}

const resources = z.strictObject({
  requests: mapOf(quantity).optional().describe('What a worker is sure of. Default: 100m of cpu, 192Mi of memory.'),
  limits: mapOf(quantity).optional().describe('The most that a worker may use. Default: 512Mi of memory.'),
});

export const pod = z.strictObject({
  resources: resources
    .optional()
    .describe("A worker's resources. To name one in requests or limits is to drop its defaults in both."),
  labels: mapWithout(OWN_LABELS, "the operator's own labels cannot be set").optional().describe('Labels for the pods.'),
  annotations: mapWithout(SECURITY_ANNOTATIONS, 'the security profile cannot be set')
    .optional()
    .describe('Annotations for the pods.'),
  nodeSelector: mapOf(z.string()).optional().describe('Labels that a node must have.'),
  tolerations: z.array(toleration.meta(OPAQUE)).max(MOST_ENTRIES).optional().describe('Tolerations, as in a Pod.'),
  affinity: affinity.meta(OPAQUE).optional().describe('Affinity to nodes and other pods, as in a Pod.'),
  topologySpreadConstraints: z
    .array(spreadConstraint.meta(OPAQUE))
    .max(MOST_ENTRIES)
    .optional()
    .describe("As in a Pod. One without a labelSelector spreads this route's workers."),
  priorityClassName: z.string().max(253).optional().describe("The pods' PriorityClass."),
});

/** For a copy in the status, which needs no second description in the CRD. */
export const rememberedPod = pod.meta(OPAQUE);

export type PodSettings = z.output<typeof pod>;
