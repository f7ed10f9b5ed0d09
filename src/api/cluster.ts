import { z } from 'zod';
import { admit } from './admission.ts';

const broker = z
  .string()
  .max(260)
  .regex(/^([a-zA-Z0-9._-]+|\[[0-9a-fA-F:.]+\]):[0-9]{1,5}$/, 'must be host:port, such as kafka:9092');

export const cluster = z.strictObject({
  brokers: z.array(broker).min(1).max(32).describe('Addresses to find the cluster by, as host:port.'),
});

export const homeCluster = cluster
  .extend({
    group: z
      .string()
      .max(200)
      .regex(/^[a-zA-Z0-9._-]+$/, 'must be letters, digits, dots, underscores and hyphens')
      .optional()
      .describe(
        "The consumer group that holds the checkpoints, and the prefix of the route's own topics. " +
          'Cannot be changed. Default: streamroute.<namespace>.<name>.',
      ),
  })
  .meta(
    admit({
      rule: 'has(self.group) == has(oldSelf.group) && (!has(self.group) || self.group == oldSelf.group)',
      message: 'group holds the checkpoints, so it cannot be set, changed or removed later: create a new route',
      fieldPath: '.group',
    }),
  );

export type ClusterSpec = z.output<typeof cluster>;
