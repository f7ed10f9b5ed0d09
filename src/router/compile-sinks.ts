import type { RouteSpec } from '../api/route.ts';
import { outlineSink, SINK_KINDS, type SinkSpec } from '../api/sink.ts';
import { compileExpression, compilePattern, compileTemplate, type Expression, suggest } from '../expression/index.ts';
import type { Findings, Path } from './findings.ts';
import type { Streams } from './graph.ts';
import type { SinkPlan } from './plan.ts';

/** The sinks in spec order. One is left out only where a problem is reported. */
export function compileSinks(spec: RouteSpec, streams: Streams, findings: Findings): SinkPlan[] {
  const names = spec.sinks.map(({ name }) => name);
  spec.replay?.sinks?.forEach((name, at) => {
    const message = `no sink is named "${name}". Use ${suggest(name, names) ?? `one of: ${names.join(', ')}`}.`;
    if (!names.includes(name)) findings.problem(['spec', 'replay', 'sinks', at], message);
  });
  return spec.sinks.flatMap((sink, at) => {
    const path = ['spec', 'sinks', at];
    if (spec.sinks.findIndex(({ name }) => name === sink.name) < at) {
      findings.problem([...path, 'name'], `another sink is named "${sink.name}". Rename one.`);
    }
    if (sink.from === undefined && spec.rules?.length) {
      const example = `from: [${streams.names.at(-1)}]`;
      findings.problem(path, `in a route with rules, a sink must say which streams it reads, such as ${example}.`);
    }
    const from = streams.resolve(sink.from, [...path, 'from']);
    sink.allow?.forEach((pattern, index) => findings.compile([...path, 'allow', index], pattern, compilePattern));
    return compileSink(sink, from, path, findings) ?? [];
  });
}

function compileSink(spec: SinkSpec, from: number[], path: Path, findings: Findings): SinkPlan | undefined {
  const kinds = SINK_KINDS.filter((kind) => spec[kind] !== undefined);
  if (kinds.length === 0) {
    findings.problem(path, `says nothing of where to write. Add one of: ${SINK_KINDS.join(', ')}.`);
    return undefined;
  }
  if (kinds.length > 1) {
    findings.problem([...path, kinds[1]!], `a sink has one kind, not ${kinds.join(' and ')}. Make a sink for each.`);
  }

  const outline = outlineSink(spec);
  const { kind } = outline;
  const block = [...path, kind];
  for (const problem of outline.problems) findings.problem([...block, ...problem.path], problem.message);
  const { path: field, text: template } = outline.destination;
  const destination = findings.compile([...block, ...field], template, compileTemplate);
  if (template.includes('${')) {
    findings.warning(
      [...block, ...field],
      'the $ before { becomes part of the name. An expression needs only its braces.',
    );
  }
  const expressions = new Map<string, Expression>();
  for (const embedded of outline.expressions) {
    const compiled = findings.compile([...block, ...embedded.path], embedded.text, compileExpression);
    if (compiled !== undefined) expressions.set(embedded.path.join('.'), compiled);
  }
  if (destination === undefined) return undefined;
  const { name, distinct = false } = spec;
  const fixedDestination = destination.constant;
  const byStreamAlone = !template.replaceAll(/\{\s*stream\s*\}/g, '').includes('{');
  return { name, from, distinct, spec, kind, destination, fixedDestination, byStreamAlone, expressions };
}
