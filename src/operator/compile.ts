import { formatProblem, InvalidRouteError, type Problem } from '../api/problem.ts';
import { compileRoute, parseRoute } from '../router/index.ts';
import { fixedDestinationProblems } from '../sinks/gate.ts';

/** Why a worker would refuse the document, or undefined if it would run it. */
export function compileError(document: unknown): string | undefined {
  const [first, ...others] = problemsOf(document);
  if (first === undefined) return undefined;
  const more = others.length > 0 ? ` (and ${others.length} more, which "streamroute validate" lists)` : '';
  return `${formatProblem(first)}${more}`;
}

function problemsOf(document: unknown): readonly Problem[] {
  try {
    return fixedDestinationProblems(compileRoute(parseRoute(document)));
  } catch (error) {
    if (error instanceof InvalidRouteError) return error.problems;
    // Even a fault of the compiler's is better shown on the route than only in the operator's log.
    return [{ path: ['spec'], message: `the compiler failed: ${String(error)}` }];
  }
}
