import { z } from 'zod';
import { uniqueBy } from './admission.ts';

const condition = z.object({
  type: z.string().describe('Ready, Reconciling, Stalled or Degraded.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether the condition holds.'),
  reason: z.string().describe('The cause, as one word for programs.'),
  message: z.string().describe('The cause, for people.'),
  observedGeneration: z.int().describe('The generation that the condition describes.'),
  lastTransitionTime: z.string().meta({ format: 'date-time' }).describe('When status last changed.'),
});

const sink = z.object({
  name: z.string().describe("The sink's name."),
  state: z.string().describe('Flowing, or Held while its destination is at fault on any worker.'),
  lag: z.int().describe('Offsets that this sink has yet to pass, over all partitions.'),
  message: z.string().optional().describe('Why the sink is held.'),
});

const revision = z.object({
  hash: z.string().describe("Identifies the spec, less replicas. It ends the name of the revision's ConfigMap."),
  generation: z.int().describe('The generation at which this revision was rolled out.'),
});

export const status = z.object({
  observedGeneration: z
    .int()
    .describe('The generation that this status describes; -1 until the operator has seen one.'),
  message: z.string().optional().describe("The route's state in one line."),
  conditions: z
    .array(condition)
    .meta(uniqueBy('type'))
    .optional()
    .describe(
      'Ready: every worker runs this spec. Reconciling: not yet. Stalled: it will not without a person. ' +
        'Degraded: it runs, but a sink is held, a source is at fault, or many records are dead letters.',
    ),
  replicas: z.int().optional().describe('Workers that exist.'),
  readyReplicas: z.int().optional().describe('Workers that are in the group and have read their checkpoints.'),
  selector: z.string().optional().describe("The label selector of the route's pods."),
  revision: revision.optional().describe('The last spec that compiled, which the workers run.'),
  lag: z.int().optional().describe('Offsets that the slowest sink has yet to pass. Absent when no worker reports it.'),
  sinks: z.array(sink).meta(uniqueBy('name')).optional().describe('Each sink, as the workers report it.'),
});

export type RouteStatus = z.output<typeof status>;
export type Condition = z.output<typeof condition>;
export type SinkStatus = z.output<typeof sink>;
export type Revision = z.output<typeof revision>;
