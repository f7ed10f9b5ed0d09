import { EvaluationError } from '../errors.ts';
import { spend } from '../limits.ts';
import type { NodeOf } from '../syntax/node.ts';
import { BOOL, commonType } from '../types.ts';
import type { Scope } from '../value.ts';
import { asBool, compileAs, type Compiled, type Context, type Run } from './context.ts';

/** Throwing takes about as long as this many steps. */
const STEPS_PER_FAILURE = 20;

/** A condition's result or its failure, which CEL overlooks when another condition decides the outcome. */
export function attempt(run: Run, scope: Scope, user: string): boolean | EvaluationError {
  try {
    return asBool(run(scope), user);
  } catch (error) {
    if (!(error instanceof EvaluationError)) throw error;
    spend(STEPS_PER_FAILURE);
    return error;
  }
}

export function compileLogical(node: NodeOf<'binary'>, context: Context): Compiled {
  const { operator } = node;
  const left = compileAs(node.left, context, operator, 'bool').run;
  const right = compileAs(node.right, context, operator, 'bool').run;
  const decisive = operator === '||';
  return {
    type: BOOL,
    run: (scope) => {
      const first = attempt(left, scope, operator);
      if (first === decisive) return decisive;
      if (typeof first === 'boolean') return asBool(right(scope), operator);
      if (attempt(right, scope, operator) === decisive) return decisive;
      throw first;
    },
  };
}

export function compileNot(node: NodeOf<'unary'>, context: Context): Compiled {
  const { run } = compileAs(node.operand, context, '!', 'bool');
  return { type: BOOL, run: (scope) => !asBool(run(scope), '!') };
}

export function compileConditional(node: NodeOf<'conditional'>, context: Context): Compiled {
  const user = 'the condition before ?';
  const condition = compileAs(node.condition, context, user, 'bool').run;
  const whenTrue = context.compile(node.whenTrue, context);
  const whenFalse = context.compile(node.whenFalse, context);
  return {
    type: commonType([whenTrue.type, whenFalse.type]),
    run: (scope) => (asBool(condition(scope), user) ? whenTrue.run(scope) : whenFalse.run(scope)),
  };
}
