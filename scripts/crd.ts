import { admit } from '../src/api/admission.ts';
import { GROUP, KIND, PLURAL, spec, VERSION } from '../src/api/route.ts';
import { status } from '../src/api/status.ts';
import { type Schema, structuralSchema } from './structural-schema.ts';

export const rootSchema: Schema = {
  description: 'A StreamRoute reads Kafka topics, and sends each record to the destinations that its content chooses.',
  type: 'object',
  required: ['spec'],
  ...admit({
    rule: "size(self.metadata.name) <= 63 && !self.metadata.name.contains('.')",
    message: 'metadata.name must be a DNS label: at most 63 lower-case letters, digits and inner hyphens',
  }),
  properties: {
    apiVersion: { type: 'string' },
    kind: { type: 'string' },
    metadata: { type: 'object' },
    spec: structuralSchema(spec.describe('Sources, rules and sinks, joined by the names of their streams.')),
    status: {
      ...structuralSchema(status.describe('What the operator last saw.')),
      // Without a status, Flux and Helm would take a route that the operator has not yet seen for a healthy one.
      default: { observedGeneration: -1 },
    },
  },
};

export const crd = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: `${PLURAL}.${GROUP}` },
  spec: {
    group: GROUP,
    scope: 'Namespaced',
    names: { kind: KIND, listKind: `${KIND}List`, plural: PLURAL, singular: KIND.toLowerCase(), shortNames: ['sr'] },
    conversion: { strategy: 'None' },
    versions: [
      {
        name: VERSION,
        served: true,
        storage: true,
        subresources: {
          status: {},
          scale: {
            specReplicasPath: '.spec.replicas',
            statusReplicasPath: '.status.replicas',
            labelSelectorPath: '.status.selector',
          },
        },
        additionalPrinterColumns: [
          { name: 'Ready', type: 'string', jsonPath: '.status.conditions[?(@.type=="Ready")].status' },
          { name: 'Workers', type: 'integer', jsonPath: '.status.readyReplicas' },
          { name: 'Lag', type: 'integer', jsonPath: '.status.lag' },
          { name: 'Status', type: 'string', jsonPath: '.status.message' },
          { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
        ],
        schema: { openAPIV3Schema: rootSchema },
      },
    ],
  },
};
