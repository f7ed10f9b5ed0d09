/** A route's sinks, as all its workers together report them. Pure. */

import type { SinkStatus } from '../api/status.ts';
import type { WorkerStatus } from '../api/worker-status.ts';

export function mergeSinks(statuses: readonly WorkerStatus[]): SinkStatus[] {
  const all = statuses.flatMap(({ sinks }) => sinks);
  const names = [...new Set(all.map(({ name }) => name))].toSorted();
  return names.map((name) => {
    const parts = all.filter((sink) => sink.name === name);
    const { state, message } =
      parts.find((sink) => sink.state === 'Held') ??
      parts.find((sink) => sink.state === 'Suspended') ??
      parts.find((sink) => sink.message) ??
      parts[0]!;
    return { name, state, lag: totalLag(parts), ...(message && { message }) };
  });
}

export function totalLag(parts: readonly { lag: number }[]): number {
  const total = parts.reduce((sum, { lag }) => sum + Math.max(0, Math.round(lag)), 0);
  return Math.min(total, Number.MAX_SAFE_INTEGER);
}
