import { KIND } from '../api/route.ts';
import { UserError } from './errors.ts';
import { Manifest, type Verdict } from './manifest/manifest.ts';
import { note, print } from './stdout.ts';
import { counted, paintSeverities, printable } from './terminal.ts';

export interface ValidateOptions {
  readonly name?: string;
}

export async function validate(files: readonly string[], { name }: ValidateOptions): Promise<void> {
  const total = { routes: 0, errors: 0, warnings: 0 };
  const report = async ({ errors, warnings }: Omit<Verdict, 'plan'>): Promise<void> => {
    total.errors += errors.length;
    total.warnings += warnings.length;
    await print([...errors, ...warnings].map((text) => `${paintSeverities(text)}\n`).join(''));
  };

  for (const file of files) {
    const manifest = await Manifest.read(file).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      total.errors++;
      note(error.message);
    });
    if (!manifest) continue;
    await report({ errors: manifest.syntaxErrors, warnings: [] });
    for (const route of manifest.routes.filter((entry) => name === undefined || entry.name === name)) {
      const verdict = manifest.check(route);
      total.routes++;
      await report(verdict);
      if (verdict.plan !== undefined) await print(`${printable(manifest.label)}: ${route.name} is valid\n`);
    }
  }

  if (total.errors > 0) throw new UserError(`Found ${counted(total.errors, 'error')}.`);
  if (total.routes === 0) {
    const wanted = name === undefined ? KIND : `${KIND} named "${name}"`;
    throw new UserError(`Found no ${wanted}, so nothing was checked. Other kinds of resource are passed over.`);
  }
  if (total.warnings > 0) note(`Found ${counted(total.warnings, 'warning')}.`);
}
