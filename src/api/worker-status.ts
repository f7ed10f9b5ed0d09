import { z } from 'zod';

/** Where a worker pod serves /healthz, /readyz, /status and /metrics. */
export const WORKER_PORT = 8080;

const sinkStatus = z.object({
  name: z.string(),
  state: z.enum(['Flowing', 'Held', 'Suspended']),
  /** Offsets between the sink's checkpoints and the ends of this worker's partitions. */
  lag: z.number(),
  delivered: z.number(),
  message: z.string().optional(),
});

/** The body of /status. Counts run from the start of the process. It never holds record content. */
export const workerStatus = z.object({
  version: z.literal(1),
  /** Running: in the group with its checkpoints read. Stalled: only a person can mend what `message` names. */
  phase: z.enum(['Starting', 'Running', 'Recovering', 'Stalled', 'Stopping']),
  /** What is wrong, in any phase: an unreachable broker, a missing source topic. */
  message: z.string().optional(),
  partitions: z.number(),
  lag: z.number(),
  records: z.number(),
  deadLetters: z.number(),
  sinks: z.array(sinkStatus),
});

export type WorkerStatus = z.output<typeof workerStatus>;
export type WorkerSinkStatus = z.output<typeof sinkStatus>;
