import { getHeapStatistics } from 'node:v8';
import { DEFAULT_STATE_SIZE, type RouteSpec } from '../../api/route.ts';
import { sizeBytes } from '../../api/size.ts';

export interface Budget {
  readonly bytes: number;
  /** What to say once it is spent. */
  readonly message: string;
}

/** The rest of the heap is for the worker itself, and for garbage. */
const HEAP_SHARE = 2 / 3;
const OWN_BYTES = 64 * 1024 * 1024;
/** At the least size of an item, this keeps a partition's maps under the 2^24 entries that the engine allows. */
const MOST_BYTES = 3.75 * 2 ** 30;

/** The memory that all of a worker's state may take. A full heap would kill the worker, so that is a limit too. */
export function budgetOf({ state }: RouteSpec, heapBytes = getHeapStatistics().heap_size_limit): Budget {
  const maxSize = state?.maxSize ?? DEFAULT_STATE_SIZE;
  const limits: Budget[] = [
    {
      bytes: sizeBytes(maxSize),
      message: `the state has reached spec.state.maxSize, ${maxSize}; raise it, or add workers`,
    },
    {
      bytes: heapBytes * HEAP_SHARE - OWN_BYTES,
      message:
        "the state would outgrow Node's heap before spec.state.maxSize; raise the pod's memory limit, or --max-old-space-size outside a pod, or add workers",
    },
    { bytes: MOST_BYTES, message: 'the state has reached 3.75Gi, the most that one worker keeps; add workers' },
  ];
  return limits.reduce((a, b) => (b.bytes < a.bytes ? b : a));
}
