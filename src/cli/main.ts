import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { CommanderError } from 'commander';
import { declareProgram } from './declare/program.ts';
import { UsageError, UserError } from './errors.ts';
import { paintSeverities, printableLines } from './terminal.ts';

/**
 * A container's first process is spared any signal that it does not handle. A worker told to stop while it was still
 * loading would join its group after all, and hold its partitions through the kill that ends its grace period.
 */
function exitOnUnhandledTermination(): void {
  process.on('SIGTERM', () => {
    if (process.listenerCount('SIGTERM') === 1) process.exit(128 + constants.signals.SIGTERM);
  });
}

/** Runs the command line, and sets the exit status: 0 for success, 1 for failure, 2 for wrong usage. */
export async function main(argv: readonly string[]): Promise<void> {
  if (process.pid === 1) exitOnUnhandledTermination();
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const name = basename(argv[1] ?? '').startsWith('kubectl-') ? 'kubectl streamroute' : 'streamroute';
  const program = declareProgram(name, (JSON.parse(manifest) as { version: string }).version);
  try {
    // The words that a shell wants completed are no command line yet.
    if (argv[2] === '__complete') await (await import('./completion.ts')).complete(program, argv.slice(3));
    else await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    if (!(error instanceof UserError || error instanceof UsageError)) throw error;
    process.stderr.write(`${paintSeverities(printableLines(error.message), process.stderr)}\n`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
