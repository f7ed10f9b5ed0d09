import { asBool, compileAs } from './compile/context.ts';
import { compile, rootContext, type CompileOptions } from './compile/index.ts';
import { resetSteps } from './limits.ts';
import { type Inputs, inputsOf } from './reads.ts';
import { parseExpression } from './syntax/parser.ts';
import { valueKind } from './types.ts';
import { Optional, type Scope, type Value, type ValueKind } from './value.ts';

export interface Expression extends Inputs {
  /** An optional result gives its content, or null when it is empty. */
  evaluate(scope: Scope): Value;
  /** The kind of the result, where the text alone decides it. Whatever the kind, the result may be null. */
  readonly kind: ValueKind | undefined;
}

export interface Condition extends Inputs {
  test(scope: Scope): boolean;
}

export function compileExpression(text: string, options: CompileOptions = {}): Expression {
  const node = parseExpression(text);
  const { type, run } = compile(node, rootContext(options));
  const kind = valueKind(type);
  return {
    ...inputsOf(node),
    kind: kind === 'dyn' || kind === 'optional' ? undefined : kind,
    evaluate(scope) {
      resetSteps();
      let result = run(scope);
      while (result instanceof Optional) result = result.content ?? null;
      return result;
    },
  };
}

export function compileCondition(text: string, options: CompileOptions = {}): Condition {
  const node = parseExpression(text);
  const { run } = compileAs(node, rootContext(options), 'a condition', 'bool');
  return {
    ...inputsOf(node),
    test(scope) {
      resetSteps();
      return asBool(run(scope), 'a condition');
    },
  };
}
