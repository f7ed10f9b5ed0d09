import * as z from 'zod';
import { admit, exactlyOneOf } from './admission.ts';
import { distinct, from } from './rule.ts';
import { name, pattern, position } from './scalars.ts';
import type { BlockProblem, Embedded, SinkBlock } from './sinks/block.ts';
import { elasticsearch } from './sinks/elasticsearch.ts';
import { files } from './sinks/files.ts';
import { kafka } from './sinks/kafka.ts';
import { log } from './sinks/log.ts';
import { postgres } from './sinks/postgres.ts';

const blocks = { kafka, postgres, elasticsearch, files, log };

export type SinkKindName = keyof typeof blocks;
export const SINK_KINDS = Object.keys(blocks) as SinkKindName[];

const blockFields = Object.fromEntries(SINK_KINDS.map((kind) => [kind, blocks[kind].schema.optional()])) as {
  [Kind in SinkKindName]: z.ZodOptional<(typeof blocks)[Kind]['schema']>;
};

export const sink = z
  .strictObject({
    name: name.describe("The sink's name. Its position in each partition is kept under this name."),
    from: from.describe('The streams to read. May be left out in a route with no rules, to read all sources.'),
    distinct,
    suspend: z
      .boolean()
      .optional()
      .describe('When true, the sink keeps its position and writes nothing. Others go on.'),
    startFrom: position
      .optional()
      .describe('Where a new sink starts: earliest or an RFC 3339 time backfills it. Default: with the other sinks.'),
    allow: z
      .array(pattern)
      .min(1)
      .max(64)
      .optional()
      .describe('RE2 patterns, one of which must match the whole destination name. Other records are dead letters.'),
    maxOpen: z
      .int()
      .min(1)
      .max(100_000)
      .default(256)
      .describe('The most destinations that are open at one time. Topics of the home cluster do not count.'),
    ...blockFields,
  })
  .meta(admit(exactlyOneOf(SINK_KINDS)));

export type SinkSpec = z.output<typeof sink>;

export interface SinkOutline {
  readonly kind: SinkKindName;
  readonly destination: Embedded;
  readonly expressions: readonly Embedded[];
  readonly problems: readonly BlockProblem[];
}

/** The kind, destination template and expressions of a sink that has exactly one block. */
export function outlineSink(spec: SinkSpec): SinkOutline {
  const kind = SINK_KINDS.find((candidate) => spec[candidate] !== undefined);
  if (kind === undefined) throw new TypeError(`sink ${spec.name} has none of ${SINK_KINDS.join(', ')}`);
  const block: SinkBlock<z.ZodType> = blocks[kind];
  return {
    kind,
    destination: block.destination(spec[kind]),
    expressions: block.expressions(spec[kind]),
    problems: block.problems?.(spec[kind]) ?? [],
  };
}

/** Whether the sink writes to the home cluster, and so inside its transactions. */
export function isHomeSink({ kafka: block }: SinkSpec): boolean {
  return block !== undefined && block.cluster === undefined;
}
