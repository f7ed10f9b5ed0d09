/** The guard against an edit that would give up a sink's undelivered records, or a rule's state. Pure. */

import type { Revision } from '../api/status.ts';
import { stalledWorker, type Verdict, type Worker } from './health.ts';
import type { StoredRoute } from './objects.ts';
import { keptStateOf } from './revision.ts';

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

/** The last revision's stateful rules that the spec has dropped, or given another meaning, without discarding them. */
export function stateAtStake(route: StoredRoute, last: Revision | undefined, workers: readonly Worker[]): string[] {
  // They may be refusing this very revision for the state in Kafka, which only they can see. The edit that puts the
  // rule back must reach them, and they refuse any other that would lose state.
  if (last?.state === undefined || stalledWorker(workers, last) !== undefined) return [];
  const next = new Map(keptStateOf(route)?.rules.map(({ name, signature }) => [name, signature]));
  return last.state.rules
    .filter(({ name, signature }) => next.get(name) !== signature && !route.spec.discard?.includes(name))
    .map(({ name }) => name);
}

export function discardNeeded(sinks: readonly string[], rules: readonly string[] = []): Verdict | undefined {
  const losses = [
    ...(sinks.length > 0 ? [lossOfRecords(sinks)] : []),
    ...(rules.length > 0 ? [lossOfState(rules)] : []),
  ];
  return losses.length === 0 ? undefined : { state: 'Stalled', reason: 'DiscardNeeded', message: losses.join('. ') };
}

function lossOfRecords(names: readonly string[]): string {
  const list = names.join(', ');
  const sinks = names.length === 1 ? 'sink' : 'sinks';
  return (
    `This edit removes or renames the held or suspended ${sinks} ${list}. To give up the undelivered records, ` +
    `add ${list} to spec.discard. To keep them, put the ${sinks} back until they are delivered`
  );
}

function lossOfState(names: readonly string[]): string {
  const list = names.join(', ');
  const rules = names.length === 1 ? 'rule' : 'rules';
  return (
    `This edit would lose the state of the ${rules} ${list}. To give it up, add ${list} to spec.discard. ` +
    `To keep it, put the ${rules} back with the same name, kind, by, window and fields`
  );
}
