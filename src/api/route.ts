import * as z from 'zod';
import { admit, uniqueBy } from './admission.ts';
import { autoscale } from './autoscale.ts';
import { homeCluster } from './cluster.ts';
import { pod } from './pod.ts';
import { rule } from './rule.ts';
import { duration, name, position, topicName } from './scalars.ts';
import { size } from './size.ts';
import { sink } from './sink.ts';
import { source } from './source.ts';

export const GROUP = 'streamroute.io';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;
export const KIND = 'StreamRoute';
export const PLURAL = 'streamroutes';

const deadLetter = z.strictObject({
  topic: topicName.optional().describe('The topic for dead letters. Default: <group>.dead-letters.'),
  retention: duration.default('30d').describe('How long dead letters are kept. Used when the topic is created.'),
});

const replay = z.strictObject({
  id: z.int().min(1).describe('The replay acts once, when this is greater than the last one.'),
  from: position.describe('Where to go: earliest, latest or an RFC 3339 time.'),
  sinks: z.array(name).min(1).max(32).optional().describe('The sinks to move. Default: all.'),
});

export const DEFAULT_STATE_SIZE = '256Mi';

const state = z.strictObject({
  maxSize: size.default(DEFAULT_STATE_SIZE).describe('Memory for state in each worker. Past it, stateful rules hold.'),
});

export const spec = z
  .strictObject({
    kafka: homeCluster.describe('The home cluster, which holds the sources, checkpoints and dead letters.'),
    sources: z
      .array(source)
      .min(1)
      .max(16)
      .meta(uniqueBy('name'))
      .describe('Where records come from. Each source is a stream.'),
    rules: z
      .array(rule)
      .max(256)
      .meta(uniqueBy('name'))
      .optional()
      .describe('Rules that filter, split and reshape streams into new ones.'),
    sinks: z
      .array(sink)
      .min(1)
      .max(32)
      .meta(uniqueBy('name'))
      .describe('Where records go. Each sink has exactly one kind.'),
    deadLetter: deadLetter.prefault({}).describe('Where records go that cannot be routed through their own fault.'),
    replay: replay.optional().describe('Moves sinks back, to deliver records again, or forward, to pass them over.'),
    state: state.optional().describe('Limits on what stateful rules remember.'),
    discard: z
      .array(name)
      .max(64)
      .optional()
      .describe(
        'Sinks whose undelivered records, and stateful rules whose state, an edit may give up. Otherwise it stalls.',
      ),
    commitInterval: duration.default('100ms').describe('The longest wait between checkpoints.'),
    replicas: z.int().min(0).max(1000).default(1).describe('The number of workers. kubectl scale sets it too.'),
    autoscale: autoscale.optional().describe('Sets the number of workers by lag. With this, replicas is ignored.'),
    suspend: z.boolean().optional().describe('Stops the workers, and keeps the checkpoints.'),
    deletionPolicy: z
      .enum(['Retain', 'Delete'])
      .optional()
      .describe(
        'Delete removes the group and the internal topics with the resource, but not the dead letters. Default: Retain.',
      ),
    pod: pod.optional().describe("The size and placement of the workers' pods."),
  })
  .meta(
    admit(
      // Comparing every branch with every other stream would pass the cost limit, so that is left to the compiler.
      {
        rule: '!has(self.rules) || self.rules.all(r, self.sources.all(s, s.name != r.name))',
        message: 'a rule has the name of a source: each stream needs a name of its own',
        fieldPath: '.rules',
      },
      {
        rule: '!has(self.rules) || size(self.rules) == 0 || self.sinks.all(s, has(s.from))',
        message: 'in a route with rules, each sink needs from: list the streams that it reads',
        fieldPath: '.sinks',
      },
    ),
  );

export const route = z.strictObject({
  apiVersion: z.literal(API_VERSION),
  kind: z.literal(KIND),
  metadata: z.looseObject({ name, namespace: name.optional(), uid: z.string().optional() }),
  spec,
  status: z.unknown().optional(),
});

export type RouteSpec = z.output<typeof spec>;
export type Route = z.output<typeof route>;
