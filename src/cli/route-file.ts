import { KIND } from '../api/route.ts';
import type { CompileOptions, Plan } from '../router/index.ts';
import { UsageError, UserError } from './errors.ts';
import { Manifest } from './manifest/manifest.ts';

interface LoadOptions extends CompileOptions {
  /** How the user chooses among routes. */
  readonly nameFlag?: string;
}

/** Reads, checks and compiles the one route in a file, or the one that is named. */
export async function loadRoute(file: string, name?: string, options: LoadOptions = {}): Promise<Plan> {
  const { nameFlag = '--name' } = options;
  const manifest = await Manifest.read(file);
  const { label, routes, syntaxErrors } = manifest;
  if (syntaxErrors.length > 0) throw new UserError(syntaxErrors.join('\n'));
  if (routes.length === 0) throw new UserError(`${label} holds no ${KIND}. Name a file with "kind: ${KIND}" in it.`);

  const names = routes.map((route) => route.name).join(', ');
  const [chosen, another] = routes.filter((route) => name === undefined || route.name === name);
  if (chosen === undefined)
    throw new UsageError(`${label} holds no route named "${name}". Give ${nameFlag} one of: ${names}.`);
  if (another !== undefined) {
    throw name === undefined
      ? new UsageError(`${label} holds several routes. Choose with ${nameFlag}: ${names}.`)
      : new UserError(`${label} holds several routes named "${name}". Put the one you want in a file of its own.`);
  }

  const { plan, errors } = manifest.check(chosen, options);
  if (plan === undefined) throw new UserError(errors.join('\n'));
  return plan;
}
