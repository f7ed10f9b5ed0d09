import type * as z from 'zod';

/** The text of an expression or template, and its path inside the sink's block. */
export interface Embedded {
  readonly path: readonly (string | number)[];
  readonly text: string;
}

/** A mistake that the schema cannot see, and its path inside the sink's block. */
export interface BlockProblem {
  readonly path: readonly (string | number)[];
  readonly message: string;
}

/** One kind of sink as the resource sees it. The router compiles and checks what it names. */
export interface SinkBlock<Schema extends z.ZodType> {
  readonly schema: Schema;
  destination(spec: z.output<Schema>): Embedded;
  expressions(spec: z.output<Schema>): Embedded[];
  problems?(spec: z.output<Schema>): BlockProblem[];
}
