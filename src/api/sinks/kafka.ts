import * as z from 'zod';
import { cluster } from '../cluster.ts';
import { expression, template } from '../scalars.ts';
import type { SinkBlock } from './block.ts';

const create = z.strictObject({
  enabled: z.boolean().default(true).describe('Whether to create a topic that does not exist.'),
  limit: z.int().min(1).max(100_000).default(1000).describe('The most topics that this sink may create.'),
  partitions: z.int().min(1).max(10_000).optional().describe("Partitions of a new topic. Default: the broker's."),
  replicationFactor: z.int().min(1).max(32).optional().describe("Replicas of a new topic. Default: the broker's."),
  config: z
    .record(z.string().min(1).max(256), z.string().max(1024))
    .optional()
    .describe('Settings of a new topic, such as retention.ms: "86400000".'),
});

const schema = z
  .strictObject({
    topic: template.describe('The topic, as a template such as orders-{slug(value.region)}.'),
    partition: expression
      .optional()
      .describe("An expression for the partition number. Default: by the key's hash, as Java's producer does."),
    compression: z
      .enum(['none', 'gzip', 'snappy', 'lz4', 'zstd'])
      .default('lz4')
      .describe('How batches are compressed.'),
    cluster: cluster.optional().describe('Another cluster to write to, at least once. Default: the home cluster.'),
    create: create.prefault({}).describe('How missing topics are created.'),
  })
  .describe('Writes to Kafka topics, exactly once for read_committed readers.');

export type KafkaSinkSpec = z.output<typeof schema>;

export const kafka: SinkBlock<typeof schema> = {
  schema,
  destination: (spec) => ({ path: ['topic'], text: spec.topic }),
  expressions: (spec) => (spec.partition === undefined ? [] : [{ path: ['partition'], text: spec.partition }]),
};
