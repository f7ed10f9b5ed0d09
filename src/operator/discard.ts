/** The guard against an edit that would give up a sink's undelivered records. Pure. */

import type { Verdict } from './health.ts';
import type { StoredRoute } from './objects.ts';

/**
 * The held and suspended sinks that the spec has dropped without discarding them. One that has stalled an edit goes on
 * doing so when it flows again, because it then has its whole backlog still to write.
 */
export function awaitingDiscard({ spec, status }: StoredRoute): string[] {
  const waiting = (status?.sinks ?? []).filter(({ state }) => state !== 'Flowing').map(({ name }) => name);
  const accountedFor = new Set([...spec.sinks.map(({ name }) => name), ...(spec.discard ?? [])]);
  const names = new Set([...waiting, ...(status?.awaitingDiscard ?? [])]);
  return [...names].filter((name) => !accountedFor.has(name)).toSorted();
}

export function discardNeeded(names: readonly string[]): Verdict | undefined {
  if (names.length === 0) return undefined;
  const list = names.join(', ');
  const [sinks, them] = names.length === 1 ? ['sink', 'the sink'] : ['sinks', 'the sinks'];
  const message =
    `This edit removes or renames the held or suspended ${sinks} ${list}. To give up the undelivered records, ` +
    `add ${list} to spec.discard. To keep them, put ${them} back until they are delivered`;
  return { state: 'Stalled', reason: 'DiscardNeeded', message };
}
