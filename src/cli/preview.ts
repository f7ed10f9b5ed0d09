import { formatProblem } from '../api/problem.ts';
import type { RawRecord } from '../formats/record.ts';
import { SchemaNeeded } from '../formats/registry/schemas.ts';
import { LocalRun, type Plan, StateFullError } from '../router/index.ts';
import { tuneCollector } from '../worker/collector.ts';
import { environmentOf, type Folders } from '../worker/environment.ts';
import { Librarian } from '../worker/registry/librarian.ts';
import { UsageError, UserError } from './errors.ts';
import { STDIN } from './files.ts';
import { identityOf, type InputOptions, partitionsIn, readRecords } from './preview/input.ts';
import { legibleFor } from './preview/legible.ts';
import { OutFolder } from './preview/out-folder.ts';
import { withProgress } from './preview/progress.ts';
import { gatedOutput, JsonLines } from './preview/results.ts';
import { assumeSchemas, fetchSchema, type SchemaOptions } from './preview/schemas.ts';
import { Summary } from './preview/summary.ts';
import { loadRoute } from './route-file.ts';
import { print } from './stdout.ts';
import { counted, printable } from './terminal.ts';

export interface PreviewOptions
  extends SchemaOptions, Folders, Pick<InputOptions, 'records' | 'encoding' | 'decimal' | 'dates'> {
  readonly name?: string;
  readonly source?: string;
  readonly out?: string;
  readonly output: 'summary' | 'json';
}

/** Characters of output that may wait in memory. */
const MAX_PENDING = 4 * 2 ** 20;

export async function preview(file: string, inputs: readonly string[], options: PreviewOptions): Promise<void> {
  const files = inputs.length === 0 ? [STDIN] : inputs;
  if ([file, ...files].filter((name) => name === STDIN).length > 1) {
    throw new UsageError('standard input can be read only once. Name a file for the route or for the records.');
  }
  checkEncoding(options.encoding);
  tuneCollector();
  const plan = await loadRoute(file, options.name, { offline: true });
  const source = sourceIndex(plan, options.source);
  const input = inputOptionsOf(plan, source, options);
  await assumeSchemas(input.source, options);
  const identities = new Set(await Promise.all(files.filter((input) => input !== STDIN).map(identityOf)));
  for (const warning of plan.warnings) note(`warning: ${formatProblem(warning)}`);
  if (files.includes(STDIN) && process.stdin.isTTY) note('Reading records from the terminal. End with Ctrl-D.');

  const legible = legibleFor(input.source);
  const summary = new Summary(plan, legible);
  const lines = options.output === 'json' ? new JsonLines() : undefined;
  const folder =
    options.out === undefined ? undefined : new OutFolder(options.out, lines !== undefined, identities, legible);
  const output = gatedOutput(
    plan,
    [summary, lines, folder].filter((results) => results !== undefined),
  );
  const partitions = plan.stateful.length > 0 && options.records === 'kcat' ? await partitionsIn(files, input) : [];
  const run = new LocalRun(plan, output, { source, partitions });
  const librarian = new Librarian(environmentOf(options));
  // When the reader of standard output has gone, only the files are a reason to go on.
  const printLines = async (): Promise<boolean> =>
    !lines?.pending || (await print(lines.take())) || folder !== undefined;
  const isCrowded = (): boolean => {
    if (folder !== undefined && folder.pending > MAX_PENDING) folder.flush();
    return lines !== undefined && lines.pending > MAX_PENDING;
  };

  for await (const records of readRecords(files, input)) {
    for (const record of records) {
      for (let need = routeOne(run, record); need; need = routeOne(run, record)) await fetchSchema(need, librarian);
      if (isCrowded() && !(await printLines())) return;
    }
    if (!(await printLines())) return;
  }
  for (const _ of run.ending()) if (isCrowded() && !(await printLines())) return;
  if (!(await printLines())) return;
  folder?.flush();
  if (lines === undefined && !(await print(summary.render()))) return;

  const { deliveries, deadLetters } = summary;
  const totals = `${counted(run.router.counts[source]!, 'record')} read, ${deliveries} delivered, ${counted(deadLetters, 'dead letter')}.`;
  note(options.out === undefined ? totals : `${totals} The files are in ${options.out}`);
}

function checkEncoding(encoding: string | undefined): void {
  try {
    new TextDecoder(encoding).decode();
  } catch {
    throw new UsageError(
      `--encoding ${encoding} is unknown. Give one such as windows-1252, iso-8859-2, shift_jis or gbk.`,
    );
  }
}

function inputOptionsOf({ sources }: Plan, source: number, options: PreviewOptions): InputOptions {
  // Lines of output on the same terminal would run into a line that is written over.
  const isOverwritten = process.stderr.isTTY && !(options.output === 'json' && process.stdout.isTTY);
  return {
    ...options,
    source: sources[source]!,
    note,
    watch: (chunks, file) => withProgress(chunks, file, isOverwritten),
  };
}

/** Gives the schema that has to be fetched first, if there is one. */
function routeOne(run: LocalRun, record: RawRecord): SchemaNeeded | undefined {
  try {
    return void run.route(record);
  } catch (error) {
    if (error instanceof SchemaNeeded) return error;
    if (!(error instanceof StateFullError)) throw error;
    throw new UserError(
      `at offset ${record.offset}, ${error.message}. Raise it, or shorten a rule's within or window.`,
    );
  }
}

function sourceIndex({ route }: Plan, name: string | undefined): number {
  const names = route.spec.sources.map((source) => source.name);
  const index = name === undefined ? 0 : names.indexOf(name);
  if (index < 0)
    throw new UsageError(`the route has no source named "${name}". Give --source one of: ${names.join(', ')}.`);
  return index;
}

function note(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}
