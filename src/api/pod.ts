import { z } from 'zod';

export const pod = z.strictObject({
  priorityClassName: z.string().max(253).optional().describe("The pods' PriorityClass."),
});

export type PodSettings = z.output<typeof pod>;
