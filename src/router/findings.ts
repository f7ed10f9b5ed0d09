import type { Problem } from '../api/problem.ts';
import { ExpressionError, suggest } from '../expression/index.ts';

export type Path = Problem['path'];

const MOST_LISTED = 16;

/** Collects what is wrong with a route, so that one run reports all of it. */
export class Findings {
  readonly problems: Problem[] = [];
  readonly warnings: Problem[] = [];

  problem(path: Path, message: string): void {
    this.problems.push({ path, message });
  }

  warning(path: Path, message: string): void {
    this.warnings.push({ path, message });
  }

  /** Compiles a field's text. Gives undefined for a field that is absent or wrong. */
  compile<Compiled>(path: Path, text: string | undefined, compiler: (text: string) => Compiled): Compiled | undefined {
    if (text === undefined) return undefined;
    try {
      return compiler(text);
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      this.problems.push({ path, message: error.message, position: error.position });
      return undefined;
    }
  }
}

/** The nearest candidate as a question, or else the candidates after `lead`. */
export function didYouMean(word: string, candidates: readonly string[], lead: string): string {
  const nearest = suggest(word, candidates);
  if (nearest !== undefined) return `Did you mean "${nearest}"?`;
  return `${lead} ${candidates.slice(0, MOST_LISTED).join(', ')}${candidates.length > MOST_LISTED ? ' and more' : ''}.`;
}
