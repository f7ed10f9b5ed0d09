import { sortedEntries } from '../../api/entries.ts';
import type { RouteSpec } from '../../api/route.ts';
import type { RuleSpec } from '../../api/rule.ts';
import { durationMs } from '../../api/scalars.ts';
import {
  type AggregateSpec,
  MOST_AGGREGATE_FIELDS,
  MOST_STATEFUL_RULES,
  STATEFUL_KINDS,
  statefulKindOf,
} from '../../api/stateful.ts';
import { compileCondition, compileExpression, type Expression, ExpressionError } from '../../expression/index.ts';
import { parseExpression } from '../../expression/syntax/parser.ts';
import { didYouMean, type Findings, type Path } from '../findings.ts';
import type { FieldPlan, StatefulParts } from '../plan.ts';
import { CALLS } from './calls.ts';

const WINDOW_FIELDS = ['windowStart', 'windowEnd'];
/** Past this, a window's end can fall outside the years that a timestamp has. */
const LONGEST_WINDOW = '3660d';

/** Undefined for a stateless rule, and where a problem is reported. `stream` is the rule's own. */
export function compileStateful(
  rule: RuleSpec,
  path: Path,
  stream: number,
  findings: Findings,
): StatefulParts | undefined {
  const [first, second] = (['split', 'forEach', ...STATEFUL_KINDS] as const).filter((part) => rule[part] !== undefined);
  if (second !== undefined && second !== 'forEach') {
    findings.problem([...path, second], `a rule has ${first} or ${second}, not both. Move one to a second rule.`);
  }
  const { pair, aggregate, dedupe } = rule;
  if (aggregate) return compileAggregate(aggregate, [...path, 'aggregate'], findings);
  if (dedupe) {
    const by = findings.compile([...path, 'dedupe', 'by'], dedupe.by, compileBy);
    return { kind: 'dedupe', by, withinMs: durationMs(dedupe.within) };
  }
  if (!pair) return undefined;
  const by = findings.compile([...path, 'pair', 'by'], pair.by, compileBy);
  const left = findings.compile([...path, 'pair', 'left'], pair.left, compileCondition);
  const right = findings.compile([...path, 'pair', 'right'], pair.right, compileCondition);
  const expired = pair.expired === undefined ? undefined : stream + 1 + (rule.split?.length ?? 0);
  // A plan with problems is never run, but its streams are still checked.
  return { kind: 'pair', by, left: left!, right: right!, withinMs: durationMs(pair.within), expired };
}

export function checkStatefulCount({ rules = [] }: RouteSpec, findings: Findings): void {
  const stateful = [...rules.keys()].filter((at) => statefulKindOf(rules[at]!) !== undefined);
  if (stateful.length <= MOST_STATEFUL_RULES) return;
  const message = `a route has at most ${MOST_STATEFUL_RULES} stateful rules. Move some to another route.`;
  findings.problem(['spec', 'rules', stateful[MOST_STATEFUL_RULES]!], message);
}

function compileBy(text: string): Expression {
  const by = compileExpression(text);
  if (by.kind !== 'list' && by.kind !== 'map' && by.kind !== 'null') return by;
  throw new ExpressionError(`must give text, a number or a bool, but its type is ${by.kind}. Wrap it in toJson().`, 0);
}

function compileAggregate({ by, window, fields }: AggregateSpec, path: Path, findings: Findings): StatefulParts {
  const names = Object.keys(fields);
  if (names.length === 0 || names.length > MOST_AGGREGATE_FIELDS) {
    findings.problem([...path, 'fields'], `must have 1 to ${MOST_AGGREGATE_FIELDS} fields, such as count: count().`);
  }
  for (const name of window === undefined ? [] : names.filter((each) => WINDOW_FIELDS.includes(each))) {
    findings.problem([...path, 'fields', name], `every window's result has ${name} already. Choose another name.`);
  }
  if (window !== undefined && durationMs(window) > durationMs(LONGEST_WINDOW)) {
    findings.problem([...path, 'window'], `must be at most ${LONGEST_WINDOW}. For totals of all time, leave it out.`);
  }
  return {
    kind: 'aggregate',
    by: findings.compile([...path, 'by'], by, compileBy),
    windowMs: window === undefined ? undefined : durationMs(window),
    fields: sortedEntries(fields).flatMap(
      ([name, text]) => findings.compile([...path, 'fields', name], text, () => compileField(name, text)) ?? [],
    ),
  };
}

function compileField(name: string, text: string): FieldPlan {
  const node = parseExpression(text);
  const [, opening, inner] = /^(\s*\w+\s*\()(.*)\)\s*$/s.exec(text) ?? [];
  if (node.kind !== 'call' || node.receiver !== undefined || opening === undefined) {
    throw new ExpressionError("must be one call, such as sum(value.price). Work out the rest in the rule's map.", 0);
  }
  if (!Object.hasOwn(CALLS, node.name)) {
    const remedy = didYouMean(node.name, Object.keys(CALLS), 'Its functions are');
    throw new ExpressionError(`an aggregate has no function ${node.name}. ${remedy}`, 0);
  }
  const call = CALLS[node.name]!;
  if (node.name === 'count') {
    if (node.args.length === 0) return { name, call, argument: undefined };
    throw new ExpressionError('count() takes no argument. To count some records, use sum(CONDITION ? 1 : 0).', 0);
  }
  if (node.args.length !== 1) throw new ExpressionError(`${node.name} takes one argument, such as value.price.`, 0);
  // The blanks keep an error's position true.
  const argument = compileExpression(' '.repeat(opening.length) + inner!);
  const sums = node.name === 'sum' || node.name === 'avg';
  if (!sums || argument.kind === undefined || argument.kind === 'number') return { name, call, argument };
  throw new ExpressionError(
    `${node.name} needs a number, but its argument's type is ${argument.kind}.`,
    opening.length,
  );
}
