import { EvaluationError, ExpressionError } from '../errors.ts';
import { isOutOfSteps, resetSteps } from '../limits.ts';
import { suggest } from '../suggest.ts';
import type { Node } from '../syntax/node.ts';
import { describeType, mayBe, typeHint, type Type } from '../types.ts';
import { describe, withArticle, type Scope, type Value, type ValueKind } from '../value.ts';

export type Run = (scope: Scope) => Value;

/** A checked expression, as a closure. No JavaScript is ever generated from its text. */
export interface Compiled {
  readonly type: Type;
  readonly run: Run;
  /** The result, when it is the same for every record. */
  readonly constant?: Value;
}

export interface Context {
  readonly variables: ReadonlyMap<string, Compiled>;
  readonly compile: (node: Node, context: Context) => Compiled;
}

export function constant(type: Type, value: Value): Compiled {
  return { type, run: () => value, constant: value };
}

/** Costlier work waits for a record, so that compiling a route takes little time and memory whatever it says. */
const STEPS_PER_FOLD = 1000;

/** Works out an operation on constants once. One that fails is a mistake at `position`, if that is given. */
export function fold(compiled: Compiled, operands: readonly Compiled[], position?: number): Compiled {
  if (operands.some((operand) => operand.constant === undefined)) return compiled;
  try {
    resetSteps(STEPS_PER_FOLD);
    // Constants never look at the scope.
    return constant(compiled.type, compiled.run(undefined as never));
  } catch (error) {
    if (!(error instanceof EvaluationError)) throw error;
    if (position === undefined || isOutOfSteps()) return compiled;
    throw new ExpressionError(error.message, position);
  }
}

/** Compiles a part that `user` needs to be of one of these kinds. */
export function compileAs(node: Node, context: Context, user: string, ...kinds: ValueKind[]): Compiled {
  const compiled = context.compile(node, context);
  if (mayBe(compiled.type, ...kinds)) return compiled;
  const message = `${user} needs ${kinds.map(withArticle).join(' or ')}, not ${describeType(compiled.type)}`;
  throw new ExpressionError(message + typeHint(compiled.type), node.position);
}

export function asBool(value: Value, user: string): boolean {
  if (typeof value === 'boolean') return value;
  throw new EvaluationError(`${user} needs a bool, not ${describe(value)}`);
}

export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const suggestion = suggest(word, candidates);
  return suggestion === undefined ? undefined : `; did you mean "${suggestion}"?`;
}
