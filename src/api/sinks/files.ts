import { z } from 'zod';
import { template } from '../scalars.ts';
import type { SinkBlock } from './block.ts';

const schema = z
  .strictObject({
    claimName: z
      .string()
      .max(253)
      .regex(/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/, 'must be the name of a PersistentVolumeClaim')
      .describe("A PersistentVolumeClaim in the route's namespace."),
    path: template.describe('The directory inside the volume, as a template such as logs/{slug(value.app)}.'),
  })
  .describe('Writes rolling files to directories of a volume, exactly once.');

export type FilesSinkSpec = z.output<typeof schema>;

export const files: SinkBlock<typeof schema> = {
  schema,
  destination: (spec) => ({ path: ['path'], text: spec.path }),
  expressions: () => [],
};
