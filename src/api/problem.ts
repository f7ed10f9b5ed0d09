/** One mistake in a route. */
export interface Problem {
  /** From the resource's root, such as ['spec', 'rules', 0, 'when']. */
  readonly path: readonly (string | number)[];
  /** The cause and the remedy. */
  readonly message: string;
  /** The index into the field's text, for a mistake inside an expression or template. */
  readonly position?: number;
}

export function formatPath(path: Problem['path']): string {
  return path.map((part, at) => (typeof part === 'number' ? `[${part}]` : at === 0 ? part : `.${part}`)).join('');
}

export function formatProblem({ path, message, position }: Problem): string {
  return `${formatPath(path)}${position === undefined ? '' : `, character ${position + 1}`}: ${message}`;
}

/** A route that cannot run. It is the user's mistake, so it is shown without a stack. */
export class InvalidRouteError extends Error {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}
