/** A worker's memory, and Node's heap within it. All amounts are in MiB. Pure. */

import type { V1EnvVar } from '@kubernetes/client-node';
import { thousandthsOf } from '../api/quantity.ts';
import { sizeBytes } from '../api/size.ts';
import type { KeptState, Revision } from '../api/status.ts';

type Sizing = Pick<Revision, 'pod' | 'state'>;

const MIB = 2 ** 20;
const DEFAULT_MEMORY = { request: 192, limit: 512 };
const LIMIT_STEP = 64;
/** Node itself, its young generation and the buffers of records. */
const OUTSIDE_HEAP = 128;
const LEAST_HEAP = 32;
/** A worker holds its rules once their state fills this share of the heap, less the reserve. */
const STATE_SHARE = 2 / 3;
const STATE_RESERVE = 64;
/** A worker keeps no more, whatever maxSize says. */
const MOST_STATE = 3840;
const MOST_SEMI_SPACE = 16;

/** For a route whose pod settings name no memory. */
export function defaultMemory({ state }: Sizing): { request: number; limit: number } {
  if (state === undefined) return DEFAULT_MEMORY;
  const size = sizeOf(state);
  const limit = Math.ceil(limitAround(heapAround(size)) / LIMIT_STEP) * LIMIT_STEP;
  return { request: DEFAULT_MEMORY.request + Math.ceil(size), limit: Math.max(limit, DEFAULT_MEMORY.limit) };
}

export function heapOptions(sizing: Sizing): V1EnvVar[] {
  const heap = heapOf(sizing);
  if (heap === undefined) return [];
  // A worker goes by Node's heap limit, which counts the young generation too. Left alone, that can be most of it.
  const young = sizing.state ? ` --max-semi-space-size=${Math.min(Math.floor(heap / 16), MOST_SEMI_SPACE)}` : '';
  return [{ name: 'NODE_OPTIONS', value: `--max-old-space-size=${heap}${young}` }];
}

/** The bytes of state that one worker is sure to take before it holds its rules. */
export function roomForState(sizing: Sizing): number {
  if (sizing.state === undefined) return 0;
  const inHeap = heapOf(sizing)! * STATE_SHARE - STATE_RESERVE;
  return Math.max(0, Math.min(sizeOf(sizing.state), inHeap)) * MIB;
}

function sizeOf({ maxSize }: KeptState): number {
  return Math.min(sizeBytes(maxSize) / MIB, MOST_STATE);
}

/** Node's own choice suits the default limit, but can outgrow a small one, and leaves most of a large one unused. */
function heapOf(sizing: Sizing): number | undefined {
  // To Kubernetes, a limit of zero is none.
  const limit = Number(thousandthsOf(sizing.pod?.resources?.limits?.memory) ?? 0) / 1000 / MIB;
  if (limit > 0) return heapWithin(limit);
  return sizing.state && heapWithin(defaultMemory(sizing).limit);
}

function heapWithin(limit: number): number {
  return Math.floor(Math.max(LEAST_HEAP, limit / 2, (limit * 3) / 4 - OUTSIDE_HEAP));
}

function limitAround(heap: number): number {
  return ((heap + OUTSIDE_HEAP) * 4) / 3;
}

function heapAround(state: number): number {
  return Math.ceil((state + STATE_RESERVE) / STATE_SHARE);
}
