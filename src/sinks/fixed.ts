import type { SinkPlan } from '../router/index.ts';

/** Whether the route names the destination, so that no record can be blamed for what is wrong with it. */
export function isNamedByRoute({ fixedDestination, byStreamAlone }: SinkPlan): boolean {
  return fixedDestination !== undefined || byStreamAlone;
}
