import { MOST_STATEFUL_RULES } from '../api/stateful.ts';
import type { Condition, RouteStatus, SinkStatus } from '../api/status.ts';
import { type Finding, judge, type Observation, remarks } from './health.ts';
import { isReady, selectorOf, type StoredRoute } from './objects.ts';
import { onProbation } from './probation.ts';
import { mergeRules } from './rule-status.ts';
import { mergeSinks, totalLag } from './sink-status.ts';
import { degradation } from './troubles.ts';

const LONGEST_MESSAGE = 1024;
/** Twice the most that a spec may have, for a rollout that replaces them all. */
const MOST_SINKS = 64;
const MOST_RULES = 2 * MOST_STATEFUL_RULES;
const HEALTHY: Finding = { reason: 'Healthy', message: 'Nothing is held' };
const UNHEARD: Finding = { reason: 'NoReport', message: "The operator has no answer from some workers' /status" };

/** The whole status of a route. It depends on `now` only where a condition changes. */
export function buildStatus(observation: Observation, now: Date): RouteStatus {
  const { route, revision, workers, awaitingDiscard, scaling } = observation;
  const reports = workers.flatMap(({ report }) => report ?? []);
  const ready = workers.filter(({ pod }) => isReady(pod));
  const unheard = ready.some(({ report }) => report === undefined);
  // A worker that has not joined the group knows of no lag, and a sum over some of the workers would be too low.
  const joined = unheard ? [] : reports.map(({ status }) => status).filter(({ phase }) => phase !== 'Starting');
  const reported = mergeSinks(joined).map(printable);
  const sinks = [...reported, ...rememberedSinks(observation, reported)].slice(0, MOST_SINKS);
  const rules = mergeRules(joined).slice(0, MOST_RULES).map(printable);
  const verdict = onProbation(judge(observation, now), observation, now);
  const degraded = degradation(reports);

  const conditions = (['Ready', 'Reconciling', 'Stalled'] as const).map((type) =>
    condition(route, now, type, verdict.state === type ? 'True' : 'False', verdict),
  );
  if (degraded) conditions.push(condition(route, now, 'Degraded', 'True', degraded));
  else conditions.push(condition(route, now, 'Degraded', unheard ? 'Unknown' : 'False', unheard ? UNHEARD : HEALTHY));

  const headline = (verdict.state === 'Ready' && degraded ? degraded : verdict).message;
  return {
    observedGeneration: route.metadata.generation,
    message: oneLine([headline, ...remarks(observation, verdict, reported, rules)].join('; ')),
    conditions,
    replicas: workers.length,
    readyReplicas: ready.length,
    selector: selectorOf(route),
    ...(scaling && { autoscale: scaling }),
    ...(revision && { revision }),
    ...(joined.length > 0 && { lag: totalLag(joined) }),
    ...(sinks.length > 0 && { sinks }),
    ...(rules.length > 0 && { rules }),
    ...(awaitingDiscard.length > 0 && { awaitingDiscard: [...awaitingDiscard] }),
  };
}

function condition(
  route: StoredRoute,
  now: Date,
  type: string,
  status: Condition['status'],
  finding: Finding,
): Condition {
  const unchanged = route.status?.conditions?.find((old) => old.type === type && old.status === status);
  return {
    type,
    status,
    reason: finding.reason,
    message: oneLine(finding.message),
    observedGeneration: route.metadata.generation,
    lastTransitionTime: unchanged?.lastTransitionTime ?? now.toISOString().replace(/\.\d+Z$/, 'Z'),
  };
}

/** A sink's records go on waiting while no worker reports it, so removing it then must stall as well. */
function rememberedSinks({ route, obstacle }: Observation, reported: readonly SinkStatus[]): SinkStatus[] {
  const isGone = (name: string): boolean => !obstacle && !route.spec.sinks.some((sink) => sink.name === name);
  return (route.status?.sinks ?? [])
    .filter(({ name, state }) => state !== 'Flowing' && !isGone(name) && !reported.some((sink) => sink.name === name))
    .map(({ name, state, message }) => ({ name, state, ...(message && { message }) }));
}

function printable({ name, state, lag, message }: SinkStatus): SinkStatus {
  return {
    name: oneLine(name),
    state,
    ...(lag !== undefined && { lag }),
    ...(message && { message: oneLine(message) }),
  };
}

/** Messages quote brokers and specs, and end up on terminals. */
function oneLine(text: string): string {
  const line = text.replaceAll(/[\p{Cc}\p{Cf}\p{Cs}\s]+/gu, ' ').trim();
  // A cut through a surrogate pair would come back from the server changed, and so be written again for ever.
  return line.length > LONGEST_MESSAGE ? `${line.slice(0, LONGEST_MESSAGE - 1).replace(/\p{Cs}$/u, '')}…` : line;
}
