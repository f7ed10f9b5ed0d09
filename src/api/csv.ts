import * as z from 'zod';
import { admit, uniqueBy } from './admission.ts';

const column = z
  .strictObject({
    name: z.string().min(1).max(256).describe("The cell's field in value. A record of these names is skipped."),
    type: z.enum(['string', 'int', 'double', 'bool', 'timestamp']).default('string').describe('What the cell holds.'),
    default: z
      .string()
      .max(1024)
      .optional()
      .describe('Read in place of an empty cell. Without it such a cell is null, or "" in a string column.'),
    layout: z
      .string()
      .min(1)
      .max(256)
      .optional()
      .describe('How a timestamp is written, such as "%d/%m/%Y %H:%M". Default: RFC 3339, in UTC if it has no zone.'),
  })
  .meta(
    admit({
      rule: "!has(self.layout) || (has(self.type) && self.type == 'timestamp')",
      message: 'only a column of type timestamp has a layout',
    }),
  );

export const csv = z.strictObject({
  delimiter: z
    .string()
    .regex(/^[^"\r\n]$/, String.raw`must be one character, and no quote or line break. A tab is "\t", in double quotes`)
    .default(',')
    .describe('The character between cells.'),
  columns: z.array(column).min(1).max(1024).meta(uniqueBy('name')).describe('Every cell of a row, in order.'),
});

export type ColumnSpec = z.output<typeof column>;
export type CsvSpec = z.output<typeof csv>;
