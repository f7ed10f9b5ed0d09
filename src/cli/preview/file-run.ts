import type { RawRecord } from '../../formats/record.ts';
import { SchemaNeeded } from '../../formats/registry/schemas.ts';
import { LocalRun, type Plan, type RouterOutput, StateFullError } from '../../router/index.ts';
import { environmentOf, type Folders } from '../../worker/environment.ts';
import { Librarian } from '../../worker/registry/librarian.ts';
import { UsageError, UserError } from '../errors.ts';
import { type InputOptions, partitionsIn, readRecords } from './input.ts';
import { assumeSchemas, fetchSchema, type SchemaOptions } from './schemas.ts';

export interface FileOptions extends SchemaOptions, Folders, Omit<InputOptions, 'source'> {
  readonly source?: string | undefined;
}

/** Files of records, and the source of a route that they feed. */
export class FileRun {
  readonly source: number;
  readonly #files: readonly string[];
  readonly #input: InputOptions;
  readonly #librarian: Librarian;

  static async open(plan: Plan, files: readonly string[], options: FileOptions): Promise<FileRun> {
    const run = new FileRun(plan, files, options);
    await assumeSchemas(run.#input.source, options);
    return run;
  }

  private constructor(plan: Plan, files: readonly string[], options: FileOptions) {
    this.source = sourceIndex(plan, options.source);
    this.#files = files;
    this.#input = { ...options, source: plan.sources[this.source]! };
    this.#librarian = new Librarian(environmentOf(options));
  }

  /**
   * Routes them all, by that route's plan or by a sampler's. It pauses after each batch, whenever `isCrowded`, and at
   * the end, so that the caller can write out what has gathered, or stop.
   */
  async *through(plan: Plan, output: RouterOutput, isCrowded = (): boolean => false): AsyncGenerator<LocalRun> {
    const partitions = await partitionsIn(plan.stateful.length > 0 ? this.#files : [], this.#input);
    const run = new LocalRun(plan, output, { source: this.source, partitions });
    for await (const records of readRecords(this.#files, this.#input)) {
      for (const record of records) {
        for (let need = routeOne(run, record); need; need = routeOne(run, record))
          await fetchSchema(need, this.#librarian);
        if (isCrowded()) yield run;
      }
      yield run;
    }
    for (const _ of run.ending()) if (isCrowded()) yield run;
    yield run;
  }
}

/** Gives the schema that has to be fetched first, if there is one. */
export function routeOne(run: LocalRun, record: RawRecord, source?: number): SchemaNeeded | undefined {
  try {
    run.route(record, source);
    return undefined;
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
