import { InvalidArgumentError } from 'commander';
import { reportErrorsPlainly } from '../test/bed/shell.ts';

export function positive(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 999999999.');
  return Number(text);
}

/** What each benchmark does before it starts any process. */
export function begin(): void {
  reportErrorsPlainly();
  if (process.platform !== 'linux') {
    throw new Error('The benchmark reads CPU time and memory from /proc: it needs Linux.');
  }
  // Each program that runs has a handler of its own, and `idle` runs many at once.
  process.setMaxListeners(100);
  // Exiting, unlike dying of the signal, runs the handler that ends the program being measured.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));
}
