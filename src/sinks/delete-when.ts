import { describe, EvaluationError, type Expression, type Scope } from '../expression/index.ts';

/** Whether a sink's `deleteWhen`, if it has one, holds for a record. */
export function asksToDelete(deleteWhen: Expression | undefined, scope: Scope): boolean {
  if (deleteWhen === undefined) return false;
  const result = deleteWhen.evaluate(scope);
  if (typeof result === 'boolean') return result;
  throw new EvaluationError(`deleteWhen gives ${describe(result)}, where true or false is needed`);
}
