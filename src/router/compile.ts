import { InvalidRouteError } from '../api/problem.ts';
import type { Route } from '../api/route.ts';
import { compileExpression, mergeReads, NOTHING } from '../expression/index.ts';
import { csvProblems } from '../formats/index.ts';
import { checkTopics } from './check-topics.ts';
import { compileRule } from './compile-rule.ts';
import { compileSinks } from './compile-sinks.ts';
import { Findings } from './findings.ts';
import { orderRules, Streams } from './graph.ts';
import type { Plan, StatefulRule } from './plan.ts';
import { readsByStream } from './reads.ts';
import { checkStatefulCount } from './state/compile.ts';
import { checkStatefulRules, linkRules } from './state/link.ts';

/** Checks all that the schema cannot, and throws InvalidRouteError with every problem found. */
export function compileRoute(route: Route): Plan {
  const { spec } = route;
  const findings = new Findings();
  const streams = new Streams(spec, findings);
  checkTopics(route, findings);
  spec.sources.forEach((source, at) => findings.problems.push(...csvProblems(source, ['spec', 'sources', at])));
  checkStatefulCount(spec, findings);
  const eventTimes = spec.sources.map(({ eventTime }, at) =>
    findings.compile(['spec', 'sources', at, 'eventTime'], eventTime, compileExpression),
  );

  let nextStream = spec.sources.length;
  const declared = (spec.rules ?? []).map((rule, at) => {
    const path = ['spec', 'rules', at];
    const stream = nextStream;
    nextStream += 1 + (rule.split?.length ?? 0) + Number(rule.pair?.expired !== undefined);
    return compileRule(rule, { path, stream, from: streams.resolve(rule.from, [...path, 'from']) }, findings);
  });
  const ordered = orderRules(declared, findings);
  const sinks = compileSinks(spec, streams, findings);
  const isAllJson = spec.sources.every(({ format }) => format === 'json');
  const reads = readsByStream(streams.names.length, ordered, sinks, isAllJson);
  const rules = linkRules(ordered, sinks, reads);
  const stateful = rules.filter((rule): rule is StatefulRule => rule.stateful !== undefined);
  checkStatefulRules(route, stateful, findings);
  if (findings.problems.length > 0) throw new InvalidRouteError(findings.problems);

  streams.warnOfUnread(rules, sinks);
  const sources = spec.sources.map((source, at) => {
    const eventTime = eventTimes[at];
    return { spec: source, eventTime, reads: mergeReads(reads[at]!, eventTime?.reads ?? NOTHING) };
  });
  return { route, warnings: findings.warnings, streams: streams.names, sources, rules, stateful, sinks };
}
