/** A route as boxes and arrows. Pure. */

import type { RuleSpec } from '../../api/rule.ts';
import { outlineSink } from '../../api/sink.ts';
import type { Plan, SinkPlan, SourcePlan } from '../../router/index.ts';

const MOST_CHARACTERS = 36;

export interface Box {
  /** For a source, rule or sink, this is the stage that its dead letters name. */
  readonly id: string;
  readonly kind: 'source' | 'rule' | 'branch' | 'sink';
  readonly name: string;
  /** What it does. */
  readonly lines: readonly string[];
}

export interface Arrow {
  readonly from: string;
  readonly to: string;
  /** The stream whose records go this way. */
  readonly stream: string;
}

export interface Graph {
  readonly title: string;
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
}

export function graphOf({ route, streams, sources, rules, sinks }: Plan): Graph {
  const specs = route.spec.rules ?? [];
  const streamBoxes = [...sources.map(sourceBox), ...specs.flatMap((rule) => [ruleBox(rule), ...branchBoxes(rule)])];
  const ids = new Map(streamBoxes.map(({ name, id }) => [name, id]));
  const into = (kind: string, { name, from }: Pick<SinkPlan, 'name' | 'from'>): Arrow[] =>
    from.map((at) => ({ from: ids.get(streams[at]!)!, to: `${kind}/${name}`, stream: streams[at]! }));
  const toBranches = specs.flatMap((rule) =>
    branchBoxes(rule).map(({ id, name }) => ({ from: `rule/${rule.name}`, to: id, stream: name })),
  );
  return {
    title: route.metadata.name,
    boxes: [...streamBoxes, ...sinks.map(sinkBox)],
    arrows: [
      ...rules.flatMap((rule) => into('rule', rule)),
      ...toBranches,
      ...sinks.flatMap((sink) => into('sink', sink)),
    ],
  };
}

/** A line as it fits a box. */
export function shortened(line: string): string {
  const characters = Array.from(line);
  return characters.length > MOST_CHARACTERS ? `${characters.slice(0, MOST_CHARACTERS - 1).join('')}…` : line;
}

function box(kind: Box['kind'], name: string, lines: readonly (string | undefined | false)[]): Box {
  return {
    id: `${kind}/${name}`,
    kind,
    name,
    lines: lines.flatMap((line) => (line ? line.replace(/\s+/g, ' ').trim() : [])),
  };
}

function sourceBox({ spec: { name, format, topics, topicPattern } }: SourcePlan): Box {
  return box('source', name, [`${format} from ${topics?.join(', ') ?? topicPattern}`]);
}

function ruleBox({ name, when, split, forEach, pair, aggregate, dedupe, map }: RuleSpec): Box {
  const by = (pair ?? aggregate ?? dedupe)?.by;
  return box('rule', name, [
    when,
    split && 'split',
    forEach && `for each ${forEach}`,
    pair && `pair within ${pair.within}`,
    dedupe && `dedupe within ${dedupe.within}`,
    aggregate && (aggregate.window ? `aggregate every ${aggregate.window}` : 'running totals'),
    by && `by ${by}`,
    map && 'map',
  ]);
}

function branchBoxes({ split = [], pair }: RuleSpec): Box[] {
  if (pair?.expired !== undefined) return [box('branch', pair.expired, [`alone for ${pair.within}`])];
  return split.map(({ name, when = 'all the rest', map }) => box('branch', name, [when, map && 'map']));
}

function sinkBox({ name, kind, spec }: SinkPlan): Box {
  return box('sink', name, [
    kind === 'log' ? kind : `${kind}: ${outlineSink(spec).destination.text}`,
    spec.suspend && 'suspended',
  ]);
}
