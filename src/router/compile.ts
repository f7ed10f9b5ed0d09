import { InvalidRouteError } from '../api/problem.ts';
import type { Route } from '../api/route.ts';
import { checkTopics } from './check-topics.ts';
import { compileRule } from './compile-rule.ts';
import { compileSinks } from './compile-sinks.ts';
import { Findings } from './findings.ts';
import { orderRules, Streams } from './graph.ts';
import type { Plan } from './plan.ts';
import { readsByStream } from './reads.ts';

/** Checks all that the schema cannot, and throws InvalidRouteError with every problem found. */
export function compileRoute(route: Route): Plan {
  const { spec } = route;
  const findings = new Findings();
  const streams = new Streams(spec, findings);
  checkTopics(route, findings);

  let nextStream = spec.sources.length;
  const declared = (spec.rules ?? []).map((rule, at) => {
    const path = ['spec', 'rules', at];
    const stream = nextStream;
    nextStream += 1 + (rule.split?.length ?? 0);
    return compileRule(rule, { path, stream, from: streams.resolve(rule.from, [...path, 'from']) }, findings);
  });
  const rules = orderRules(declared, findings);
  const sinks = compileSinks(spec, streams, findings);
  if (findings.problems.length > 0) throw new InvalidRouteError(findings.problems);

  streams.warnOfUnread(rules, sinks);
  const reads = readsByStream(streams.names.length, rules, sinks);
  const sources = spec.sources.map((source, at) => ({ spec: source, reads: reads[at]! }));
  return { route, warnings: findings.warnings, streams: streams.names, sources, rules, sinks };
}
