import type { DeadLetter } from './delivery.ts';
import { outputsOf, readersAfter } from './graph.ts';
import { ALL_COPIES, SOME_COPIES } from './letters.ts';
import type { Plan, Reader, RulePlan, StatefulRule } from './plan.ts';

interface Step {
  readonly name: string;
  readonly index: number | undefined;
}

type Address = Pick<DeadLetter, 'stage' | 'path' | 'taken'>;

/** The way from a source, or a stateful rule's output, to the stage at which a dead letter failed, in a plan that still has it. */
export class Trail {
  readonly stage: string;
  readonly path: string;
  /** The first stream in the path, or -1. */
  readonly root: number;
  /** The stateful rule whose output that is. Undefined for a source. */
  readonly after: StatefulRule | undefined;
  /** At most one of these is set. With neither, the letter failed before it was in its first stream. */
  readonly rule: RulePlan | undefined;
  readonly sink: number | undefined;
  /** Whether the letter stands for every copy at its stage. */
  readonly whole: boolean;
  /** Whether it stands for one element of its own rule's forEach. */
  readonly element: boolean;
  /** Streams that are known to have held the record the first time. */
  readonly held: ReadonlySet<string>;
  /** The one index that matters, for each forEach on the way. */
  readonly elements: ReadonlyMap<string, number>;
  /** The last stream in the path. */
  readonly end: string;
  readonly #outputs: readonly string[];

  constructor(plan: Plan, { stage, path, taken = [] }: Address) {
    const steps = stepsOf(path);
    const sink = plan.sinks.findIndex(({ name }) => stage === `sink/${name}`);
    this.stage = stage;
    this.path = path;
    this.root = plan.streams.indexOf(steps[0]!.name);
    this.after = plan.stateful.find((rule) => outputsOf(rule).includes(this.root));
    this.rule = plan.rules.find((rule) => stage === `rule/${rule.name}` && rule !== this.after);
    this.sink = sink < 0 ? undefined : sink;
    this.end = steps.at(-1)!.name;
    this.whole = path.endsWith(ALL_COPIES);
    this.element = this.end === this.rule?.name && steps.at(-1)!.index !== undefined;
    this.held = new Set([...taken, ...(this.element ? steps.slice(0, -1) : steps).map(({ name }) => name)]);
    this.elements = new Map(steps.flatMap(({ name, index }) => (index === undefined ? [] : [[name, index]])));
    this.#outputs = this.rule ? outputsOf(this.rule).map((stream) => plan.streams[stream]!) : [];
  }

  /** Whether the copy with this path, at this stage, is the one that failed. */
  isFailed(stage: string, path: string): boolean {
    if (stage !== this.stage) return false;
    return this.whole || path === this.path || (this.rule !== undefined && this.leadsTo(path));
  }

  /** Whether the copy with this path comes of the one that failed in a rule. */
  leadsTo(path: string): boolean {
    if (this.element) return path === this.path || path.startsWith(`${this.path}/`);
    const isOutput = ({ name }: Step): boolean => this.#outputs.includes(name);
    if (this.whole) return stepsOf(path).some(isOutput);
    return path.startsWith(`${this.path}/`) && isOutput(stepsOf(path.slice(this.path.length + 1))[0]!);
  }
}

/** The letter's trail, or why the plan has none for it. */
export function trailOf(plan: Plan, letter: Address & Pick<DeadLetter, 'source'>): Trail | string {
  const { stage, path } = letter;
  if (path.endsWith(SOME_COPIES)) return 'it stands for several copies of a record, and does not say which';
  const trail = new Trail(plan, letter);
  const reader = trail.rule ?? (trail.sink === undefined ? undefined : plan.sinks[trail.sink]);
  if (
    !reader &&
    stage !== trail.after?.stateful.stage &&
    !plan.sources.some(({ spec }) => stage === `source/${spec.name}`)
  ) {
    return `the route no longer has the stage ${stage}`;
  }
  const connected = reader ? isConnected(plan, trail, reader) : stage.endsWith(`/${path}`);
  const isResult = letter.source.result !== undefined;
  const rooted = isResult ? trail.after !== undefined : plan.sources[trail.root] !== undefined;
  return rooted && connected ? trail : `the route no longer has the path ${path} to ${stage}`;
}

function isConnected(plan: Plan, trail: Trail, reader: Reader): boolean {
  let stream = trail.root;
  for (const { name, index } of stepsOf(trail.path).slice(1)) {
    const next = plan.streams.indexOf(name);
    const rule = plan.rules.find((each) => outputsOf(each).includes(next));
    if (!rule?.from.includes(stream) || rule.stateful || (rule.forEach === undefined) !== (index === undefined))
      return false;
    stream = next;
  }
  if (!trail.whole) return trail.element || reader.from.includes(stream);
  return readersAfter(plan.rules, [stream])(reader);
}

function stepsOf(path: string): Step[] {
  const streams = path.endsWith(ALL_COPIES) ? path.slice(0, -ALL_COPIES.length) : path;
  return streams.split('/').map((step) => {
    const [, name = step, index] = /^([a-z0-9-]+)\[(\d{1,9})\]$/.exec(step) ?? [];
    return { name, index: index === undefined ? undefined : Number(index) };
  });
}
