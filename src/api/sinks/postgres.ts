import { z } from 'zod';
import { expression, template } from '../scalars.ts';
import { value } from '../value.ts';
import type { SinkBlock } from './block.ts';

const identifier = z.string().min(1).max(63);

const schema = z
  .strictObject({
    uri: value.describe('The connection URI. With a password in it, it must come from a Secret.'),
    ca: value.optional().describe("PEM certificates that the server's must chain to."),
    schema: identifier.default('public').describe('The schema that holds the tables.'),
    table: template.describe('The table, as a template such as events_{value.kind}.'),
    columns: z
      .record(identifier, expression)
      .optional()
      .describe("Columns to write, as name: expression. Default: the value's fields that match the table's columns."),
    key: z.array(identifier).min(1).max(32).optional().describe('Columns of a unique key, to upsert by.'),
    deleteWhen: expression.optional().describe('A condition. When true, the row with the same key is deleted.'),
    like: identifier.optional().describe('A table in the same schema, like which missing tables are created.'),
  })
  .describe('Writes rows to PostgreSQL tables, exactly once.');

export type PostgresSinkSpec = z.output<typeof schema>;

export const postgres: SinkBlock<typeof schema> = {
  schema,
  destination: (spec) => ({ path: ['table'], text: spec.table }),
  expressions: () => [],
};
