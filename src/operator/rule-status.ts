/** A route's stateful rules, as all its workers together report them. Pure. */

import type { RuleStatus } from '../api/status.ts';
import type { WorkerRuleStatus, WorkerStatus } from '../api/worker-status.ts';

/** Each step of a restore that shows is a write to the API server. */
const PERCENT_STEP = 5;

/** Clocks, sizes and lag are left to the metrics: they move even while no record comes. */
export function mergeRules(statuses: readonly WorkerStatus[]): RuleStatus[] {
  const all = statuses.flatMap(({ rules = [] }) => rules);
  const names = [...new Set(all.map(({ name }) => name))].toSorted();
  return names.map((name) => ({ name, ...worstOf(all.filter((rule) => rule.name === name)) }));
}

export function describeHold(kind: 'Sink' | 'Rule', { name, message }: Pick<RuleStatus, 'name' | 'message'>): string {
  return `${kind} ${name} is held${message ? `: ${message}` : ''}`;
}

function worstOf(parts: readonly WorkerRuleStatus[]): Omit<RuleStatus, 'name'> {
  const held = parts.find(({ state }) => state === 'Held');
  if (held) return { state: 'Held', message: held.message };
  const restoring = parts.filter(({ state }) => state === 'Restoring');
  if (restoring.length === 0) return { state: 'Flowing', message: parts.find(({ message }) => message)?.message };
  // The slowest worker's, since a share of the sum would fall back whenever one of them finished.
  const percent = Math.min(...restoring.map(percentRestored));
  return { state: 'Restoring', message: `restoring its state from Kafka, ${percent}% done` };
}

function percentRestored({ restored }: WorkerRuleStatus): number {
  if (restored === undefined || restored.total <= 0) return 0;
  const percent = Math.floor((100 * restored.done) / restored.total / PERCENT_STEP) * PERCENT_STEP;
  return Math.max(0, Math.min(percent, 100 - PERCENT_STEP));
}
