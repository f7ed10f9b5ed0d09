import type { RouteSpec } from '../api/route.ts';
import type { DeclaredRule, Reader, SinkPlan } from './plan.ts';
import { didYouMean, type Findings, type Path } from './findings.ts';

/** The route's streams: their names, where each is declared, and who may read them. */
export class Streams {
  readonly names: string[] = [];
  readonly #declarations: Path[] = [];
  readonly #indexes = new Map<string, number>();
  readonly #sources: number[];
  readonly #findings: Findings;

  constructor(spec: RouteSpec, findings: Findings) {
    this.#findings = findings;
    this.#sources = spec.sources.map((_, at) => at);
    spec.sources.forEach(({ name }, at) => this.#declare(name, ['spec', 'sources', at, 'name']));
    spec.rules?.forEach((rule, at) => {
      this.#declare(rule.name, ['spec', 'rules', at, 'name']);
      rule.split?.forEach(({ name }, branch) => this.#declare(name, ['spec', 'rules', at, 'split', branch, 'name']));
      if (rule.pair?.expired !== undefined) this.#declare(rule.pair.expired, ['spec', 'rules', at, 'pair', 'expired']);
    });
  }

  /** The streams that a `from` lists, less its mistakes. */
  resolve(from: readonly string[] | undefined, path: Path): number[] {
    if (from === undefined) return this.#sources;
    return from.flatMap((name, at) => {
      const index = this.#indexes.get(name);
      if (index === undefined) {
        const remedy = didYouMean(name, this.names, 'The streams are');
        this.#findings.problem([...path, at], `no source, rule or branch is named "${name}". ${remedy}`);
      } else if (from.indexOf(name) < at) {
        this.#findings.problem([...path, at], `"${name}" is listed twice. Remove one.`);
      } else {
        return [index];
      }
      return [];
    });
  }

  warnOfUnread(rules: readonly DeclaredRule[], sinks: readonly SinkPlan[]): void {
    const read = new Set([...rules, ...sinks].flatMap(({ from }) => from));
    // A split's records are in the rule's stream and in a branch's, so reading either is enough.
    for (const { stream, split = [] } of rules) {
      if (read.has(stream)) for (const branch of split) read.add(branch.stream);
      else if (split.length > 0) read.add(stream);
    }
    this.names.forEach((name, index) => {
      if (read.has(index)) return;
      const message = `nothing reads the stream "${name}", so its records are counted and dropped. To keep them, list it in a sink's from.`;
      this.#findings.warning(this.#declarations[index]!, message);
    });
  }

  #declare(name: string, path: Path): void {
    if (this.#indexes.has(name)) {
      const message = `another source, rule or branch is named "${name}". They share one namespace, so rename one.`;
      this.#findings.problem(path, message);
    } else {
      this.#indexes.set(name, this.names.length);
    }
    this.names.push(name);
    this.#declarations.push(path);
  }
}

export function outputsOf(rule: DeclaredRule): number[] {
  const expired = rule.stateful?.kind === 'pair' ? (rule.stateful.expired ?? []) : [];
  return [rule.stream, ...(rule.split ?? []).map(({ stream }) => stream)].concat(expired);
}

/** Tells the rules and sinks that records of these streams can reach: in one pass, or through stateful rules too. */
export function readersAfter(
  rules: readonly DeclaredRule[],
  streams: readonly number[],
  { throughState = false } = {},
): (reader: Reader) => boolean {
  const reached = new Set(streams);
  const isReached = ({ from }: Reader): boolean => from.some((stream) => reached.has(stream));
  for (const rule of rules) {
    if (rule.stateful !== undefined && !throughState) continue;
    if (isReached(rule)) for (const stream of outputsOf(rule)) reached.add(stream);
  }
  return isReached;
}

/** Puts each rule after those that it reads, and otherwise keeps the spec's order. Reports cycles. */
export function orderRules(rules: readonly DeclaredRule[], findings: Findings): DeclaredRule[] {
  const producers = new Map(rules.flatMap((rule) => outputsOf(rule).map((stream) => [stream, rule] as const)));
  const ordered = new Set<DeclaredRule>();
  const trail: DeclaredRule[] = [];
  const visit = (rule: DeclaredRule): void => {
    if (ordered.has(rule)) return;
    trail.push(rule);
    for (const producer of new Set(rule.from.map((stream) => producers.get(stream)))) {
      if (producer === undefined) continue;
      if (!trail.includes(producer)) {
        visit(producer);
        continue;
      }
      const cycle = [rule, ...trail.slice(trail.indexOf(producer))].map(({ name }) => name).join(' reads ');
      findings.problem(
        ['spec', 'rules', rules.indexOf(rule), 'from'],
        `rules cannot form a cycle, but ${cycle}. Take one of them out of from.`,
      );
    }
    trail.pop();
    ordered.add(rule);
  };
  rules.forEach(visit);
  return [...ordered];
}
