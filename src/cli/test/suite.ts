import { dirname, isAbsolute, join } from 'node:path';
import { type Document, visit } from 'yaml';
import { InvalidRouteError, type Problem } from '../../api/problem.ts';
import { type RouteTests, routeTests } from '../../api/route-test.ts';
import { parseTimestamp } from '../../expression/time.ts';
import { parseBy } from '../../router/index.ts';
import { UserError } from '../errors.ts';
import { labelOf } from '../files.ts';
import { locate } from '../manifest/locate.ts';
import { type FileText, showNote } from '../manifest/show.ts';
import { type Fail, parseData } from '../manifest/yaml-data.ts';
import { readDocument } from '../text-file.ts';

const MAX_MEBIBYTES = 2;
export const TEST_FILE = /\.test(\.ya?ml)$/;

/** One file of tests. */
export class Suite {
  readonly content: RouteTests;
  readonly #file: FileText;
  readonly #document: Document.Parsed;

  static async read(file: string): Promise<Suite> {
    return new Suite({ label: labelOf(file), text: await readDocument(file, MAX_MEBIBYTES) });
  }

  private constructor(file: FileText) {
    const fail: Fail = (offset, problem) => {
      throw new UserError(showNote(file, 'error', { offset, message: `${problem}.` }));
    };
    this.#file = file;
    this.#document = parseData(file.text, fail);
    if (this.#document.has('apiVersion'))
      fail(0, 'this is a manifest. Its tests go beside it, in a file such as route.test.yaml');
    keepTypes(this.#document, fail);
    try {
      this.content = parseBy(routeTests, this.#document.toJS() ?? {});
    } catch (error) {
      if (error instanceof ReferenceError) fail(0, `${error.message}. Check the anchors (&) and aliases (*)`);
      throw error instanceof InvalidRouteError ? this.mistake(...error.problems) : error;
    }
  }

  get routeFile(): string {
    const { label } = this.#file;
    if (this.content.route !== undefined) return this.beside(this.content.route);
    if (TEST_FILE.test(label)) return label.replace(TEST_FILE, '$1');
    throw this.mistake({
      path: ['route'],
      message: "is missing. Name the route's file, or end this one's name in .test.yaml.",
    });
  }

  beside(file: string): string {
    return isAbsolute(file) ? file : join(dirname(this.#file.label), file);
  }

  mistake(...problems: Problem[]): UserError {
    return new UserError(problems.map((problem) => showNote(this.#file, 'error', this.#locate(problem))).join('\n'));
  }

  lineOf(path: Problem['path']): number {
    return this.#file.text.slice(0, this.#locate({ path, message: '' }).offset).split('\n').length;
  }

  #locate(problem: Problem): { offset: number; message: string } {
    return locate(problem, this.#document.contents!, this.#document, this.#file.text);
  }
}

/** Avro and Protobuf values hold times and bytes, which YAML's own tags can say. */
function keepTypes(document: Document.Parsed, fail: Fail): void {
  visit(document, {
    Scalar(_, scalar) {
      const { tag = '', source = '', range } = scalar;
      if (tag.endsWith(':binary')) scalar.value = Buffer.from(source, 'base64');
      if (!tag.endsWith(':timestamp')) return;
      try {
        scalar.value = parseTimestamp(source);
      } catch {
        fail(range![0], 'this must be an RFC 3339 time, such as 2026-03-02T08:00:00Z');
      }
    },
  });
}
