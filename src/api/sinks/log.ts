import * as z from 'zod';
import type { SinkBlock } from './block.ts';

const schema = z
  .strictObject({})
  .describe("Prints each record as a line of JSON on the worker's standard output, at least once. Write log: {}.");

export const log: SinkBlock<typeof schema> = {
  schema,
  destination: () => ({ path: [], text: 'stdout' }),
  expressions: () => [],
};
