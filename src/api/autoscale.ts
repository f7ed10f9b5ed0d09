import * as z from 'zod';
import { admit } from './admission.ts';
import { duration } from './scalars.ts';

const ORDER = 'max must not be less than min';

export const autoscale = z
  .strictObject({
    min: z.int().min(0).max(1000).default(1).describe('The fewest workers. With 0, an idle route has none.'),
    max: z.int().min(1).max(1000).describe('The most workers. There are never more than source partitions.'),
    targetDelay: duration.default('30s').describe('How long a record may wait before workers are added.'),
    wakeInterval: duration.default('1m').describe('How often a route with no workers starts one to look for records.'),
  })
  .refine(({ min, max }) => min <= max, { path: ['max'], message: ORDER })
  .meta(admit({ rule: 'self.min <= self.max', message: ORDER, fieldPath: '.max' }));

export type AutoscaleSpec = z.output<typeof autoscale>;
