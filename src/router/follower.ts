import type { DeadLetter, Delivery, RouterOutput } from './delivery.ts';
import { outputsOf, readersAfter } from './graph.ts';
import { ALL_COPIES, SOME_COPIES } from './letters.ts';
import { Pass } from './pass.ts';
import type { Plan, RulePlan } from './plan.ts';
import { Router } from './router.ts';
import type { Trail } from './trail.ts';

/** Routes a dead letter's record again, and lets through only what comes of the copy that failed. */
export class Follower {
  readonly #plan: Plan;
  readonly #output: RouterOutput;
  readonly #pass: Pass;
  readonly #router: Router;
  /** Whether the failed copy was seen at its stage. */
  #arrived = false;
  /** A failure on the way there. */
  #obstacle: DeadLetter | undefined;

  constructor(plan: Plan, output: RouterOutput) {
    this.#plan = plan;
    this.#output = output;
    this.#pass = new Pass(plan.streams);
    const sieve: RouterOutput = {
      deliver: (sink, destination, delivery) => this.#deliver(sink, destination, delivery),
      deadLetter: (letter, sink) => this.#deadLetter(letter, sink),
    };
    this.#router = new Router(plan, sieve, this.#pass);
  }

  /** `sinks` is as for `Router.route`, and `rules` as for `feedRules`. */
  follow(trail: Trail, letter: DeadLetter, sinks: number, rules = 0): void {
    if (outletOf(trail) !== undefined) {
      sinks &= trail.sink === undefined ? 0 : 1 << trail.sink;
      rules &= trail.rule?.stateful === undefined ? 0 : 1 << trail.rule.stateful.index;
      if (sinks === 0 && rules === 0) return;
    }
    this.#pass.trail = trail;
    this.#arrived = false;
    this.#obstacle = undefined;
    if (trail.after) this.#router.routeResult(trail.after.stateful.index, letter.source, sinks, false);
    else this.#router.route(trail.root, letter.source, sinks, false);
    this.#router.feedRules(rules);
    if (!isFromSource(trail) && !this.#arrived && !(trail.rule && this.#wasOffered(trail, trail.rule))) {
      this.#giveBack(trail, letter);
    }
  }

  #deliver(sink: number, destination: string, delivery: Delivery): void {
    const trail = this.#pass.trail!;
    if (outletOf(trail) !== undefined) {
      if (!trail.isFailed(trail.stage, delivery.path)) return;
      this.#arrived = true;
    } else if (trail.rule && !trail.leadsTo(delivery.path)) return;
    this.#output.deliver(sink, destination, delivery);
  }

  #deadLetter(letter: DeadLetter, sink: number | undefined): void {
    const trail = this.#pass.trail!;
    const { stage, path } = letter;
    const forMany = path.endsWith(ALL_COPIES) || path.endsWith(SOME_COPIES);
    if (isFromSource(trail)) {
      this.#output.deadLetter(letter, sink);
    } else if (trail.isFailed(stage, path) || (forMany && stage === trail.stage)) {
      this.#arrived = true;
      this.#output.deadLetter(forMany && !trail.whole ? unnamed(letter) : letter, sink);
    } else if (trail.rule && (forMany ? this.#isAfter(trail.rule, stage) : trail.leadsTo(path))) {
      this.#output.deadLetter(forMany ? unnamed(letter) : letter, sink);
    } else if (this.#isOnTheWay(trail, letter)) {
      this.#obstacle ??= letter;
    }
  }

  /** Whether the rule got the failed copy. What it then drops, it drops by the user's own condition. */
  #wasOffered(trail: Trail, rule: RulePlan): boolean {
    const { streams } = this.#pass;
    const inputs = rule.from.map((stream) => streams[stream]!);
    if (trail.whole) return inputs.some(({ size }) => size > 0);
    const stream = streams.find(({ name }) => name === trail.end)!;
    if (!trail.element && rule.distinct && this.#pass.choose(inputs) !== stream) return false;
    return stream.frames.slice(0, stream.size).some(({ path }) => path === trail.path);
  }

  #isAfter(rule: RulePlan, stage: string): boolean {
    const { rules, sinks } = this.#plan;
    const reader = (stage.startsWith('rule/') ? rules : sinks).find(({ name }) => stage.endsWith(`/${name}`));
    return reader !== undefined && readersAfter(rules, outputsOf(rule))(reader);
  }

  #isOnTheWay(trail: Trail, { stage }: DeadLetter): boolean {
    if (stage === trail.stage || stage.startsWith('source/') || stage === trail.after?.stateful.stage) return true;
    const rule = this.#plan.rules.find(({ name }) => stage === `rule/${name}`);
    return rule !== undefined && outputsOf(rule).some((stream) => trail.held.has(this.#plan.streams[stream]!));
  }

  /** The new letter keeps the stage and path, since an earlier stage's would redrive copies that never failed. */
  #giveBack(trail: Trail, letter: DeadLetter): void {
    const obstacle = this.#obstacle;
    const cause = obstacle
      ? `it now fails at ${obstacle.stage}: ${obstacle.message}`
      : 'the rules no longer send it that way';
    const message = `redriven, the record did not reach ${trail.stage} by ${trail.path}, because ${cause}`;
    this.#output.deadLetter({ ...letter, reason: obstacle?.reason ?? 'NoMatch', message }, outletOf(trail));
  }
}

/** The sink or stateful rule that the letter failed at, which alone then wants it. */
function outletOf({ rule, sink }: Trail): number | undefined {
  return sink ?? rule?.stateful?.outlet;
}

function isFromSource({ rule, sink }: Trail): boolean {
  return rule === undefined && sink === undefined;
}

/** Other copies passed this stage the first time, so the letter must not stand for all. */
function unnamed(letter: DeadLetter): DeadLetter {
  return { ...letter, path: letter.path.split('/')[0]! + SOME_COPIES };
}
