import { isMap, isSeq, type Document, type YAMLMap } from 'yaml';
import { InvalidRouteError, type Problem } from '../../api/problem.ts';
import { GROUP, KIND } from '../../api/route.ts';
import { type CompileOptions, compileRoute, parseRoute, type Plan } from '../../router/index.ts';
import { fixedDestinationProblems } from '../../sinks/gate.ts';
import { labelOf } from '../files.ts';
import { readDocument } from '../text-file.ts';
import { locate } from './locate.ts';
import { showNote } from './show.ts';
import { misreadings, parseDocuments, syntaxNote, type Note } from './yaml.ts';

const MAX_MEBIBYTES = 16;
const MARKER = '--- ';

export interface RouteEntry {
  readonly name: string;
  readonly node: YAMLMap;
  readonly document: Document;
}

/** Errors and warnings are ready to print. There is a plan when there are no errors. */
export interface Verdict {
  readonly plan: Plan | undefined;
  readonly errors: string[];
  readonly warnings: string[];
}

/** A file of Kubernetes resources, of which only the routes matter. */
export class Manifest {
  readonly label: string;
  readonly routes: RouteEntry[] = [];
  readonly syntaxErrors: string[] = [];
  readonly #text: string;
  readonly #isJson: boolean;

  static async read(file: string): Promise<Manifest> {
    return new Manifest(labelOf(file), await readDocument(file, MAX_MEBIBYTES));
  }

  constructor(label: string, text: string) {
    this.label = label;
    // kubectl takes JSON objects one after another, as jq prints them. YAML needs a marker between them.
    this.#isJson = /^\s*\{/.test(text);
    this.#text = this.#isJson ? text.replace(/(?<=\}\r?\n)(?=\{)/g, MARKER) : text;
    for (const document of parseDocuments(this.#text)) {
      const note = syntaxNote(document, this.#text);
      if (note === undefined) this.#findRoutes(document.contents, document);
      else this.syntaxErrors.push(this.#show('error', note));
    }
  }

  check({ node, document }: RouteEntry, options?: CompileOptions): Verdict {
    const refuse = (notes: Note[]): Verdict => ({
      plan: undefined,
      errors: this.#showAll('error', notes),
      warnings: [],
    });
    const located = (problems: readonly Problem[]): Note[] =>
      problems.map((problem) => locate(problem, node, document, this.#text));

    const misread = misreadings(node, this.#text);
    if (misread.length > 0) return refuse(misread);
    let resource: unknown;
    try {
      resource = node.toJS(document);
    } catch (error) {
      const message = `${(error as Error).message}. Check the anchors (&) and aliases (*).`;
      return refuse([{ offset: node.range![0], message }]);
    }
    try {
      const plan = compileRoute(parseRoute(resource), options);
      const problems = fixedDestinationProblems(plan);
      if (problems.length > 0) return refuse(located(problems));
      return { plan, errors: [], warnings: this.#showAll('warning', located(plan.warnings)) };
    } catch (error) {
      if (!(error instanceof InvalidRouteError)) throw error;
      return refuse(located(error.problems));
    }
  }

  #findRoutes(node: unknown, document: Document): void {
    if (!isMap(node)) return;
    const kind = String(node.get('kind'));
    const items = node.get('items');
    if (kind.endsWith('List') && isSeq(items)) {
      for (const item of items.items) this.#findRoutes(item, document);
    } else if (kind === KIND || String(node.get('apiVersion')).startsWith(`${GROUP}/`)) {
      // Either is enough, so that a slip in the other is reported and not passed over.
      const name = node.getIn(['metadata', 'name']);
      this.routes.push({ name: typeof name === 'string' ? name : '', node, document });
    }
  }

  #showAll(severity: string, notes: Note[]): string[] {
    return notes.toSorted((a, b) => a.offset - b.offset).map((note) => this.#show(severity, note));
  }

  #show(severity: string, note: Note): string {
    return showNote({ label: this.label, text: this.#text, marker: this.#isJson ? MARKER : undefined }, severity, note);
  }
}
