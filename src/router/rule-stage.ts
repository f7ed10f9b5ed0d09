import { describe, EvaluationError, isList, type Expression } from '../expression/index.ts';
import type { Content } from './content.ts';
import { Frame, NO_INDEX } from './frame.ts';
import { outputsOf } from './graph.ts';
import { FanOutError, FREE_COPIES, MAX_COPY_BYTES, MAX_ELEMENTS, TOO_MANY_BYTES } from './limits.ts';
import { Letters } from './letters.ts';
import { applyMap } from './map.ts';
import type { Pass } from './pass.ts';
import type { BranchPlan, MapPlan, RulePlan } from './plan.ts';
import type { Stream } from './stream.ts';

const NO_MATCH = 'no branch matched. To take such records, end the split with a branch that has no when.';

/** Moves the current record from a rule's input streams to its outputs. */
export class RuleStage {
  readonly #rule: RulePlan;
  readonly #pass: Pass;
  readonly #inputs: readonly Stream[];
  readonly #own: Stream;
  readonly #letters: Letters;
  #mappedBytes = 0;

  constructor(rule: RulePlan, pass: Pass) {
    this.#rule = rule;
    this.#pass = pass;
    this.#inputs = rule.from.map((stream) => pass.streams[stream]!);
    this.#own = pass.streams[rule.stream]!;
    this.#letters = new Letters(`rule/${rule.name}`, undefined, pass.origin, pass);
  }

  run(root: string): void {
    this.#mappedBytes = 0;
    const lettersBefore = this.#pass.letters.length;
    const only = this.#rule.distinct ? this.#pass.choose(this.#inputs) : undefined;
    try {
      for (const input of this.#inputs) {
        if (only !== undefined && input !== only) continue;
        for (let at = 0; at < input.size; at++) this.#take(input.frames[at]!);
      }
    } catch (error) {
      if (!(error instanceof FanOutError)) throw error;
      for (const stream of outputsOf(this.#rule)) this.#pass.takeBack(this.#pass.streams[stream]!);
      // With a letter of its own as well, a copy would be redriven twice.
      this.#pass.letters.length = lettersBefore;
      this.#letters.allFailed(error.message, root);
    }
    this.#letters.finish(root);
  }

  #take(frame: Frame): void {
    const { when, split, forEach, map } = this.#rule;
    try {
      if (when !== undefined && !when.test(frame)) return;
      if (split !== undefined) this.#split(split, frame);
      else if (forEach !== undefined) this.#forEach(forEach, frame);
      else this.#pass.add(this.#own, this.#mapped(map, frame), frame, NO_INDEX);
    } catch (error) {
      this.#letters.expressionFailed(error, frame.path);
    }
  }

  #split(branches: readonly BranchPlan[], frame: Frame): void {
    const { map } = this.#rule;
    for (const branch of branches) {
      if (branch.when !== undefined && !branch.when.test(frame)) continue;
      let content = this.#mapped(branch.map, frame);
      if (map !== undefined) content = this.#mapped(map, frame.holding(content));
      this.#pass.add(this.#own, content, frame, NO_INDEX);
      this.#pass.add(this.#pass.streams[branch.stream]!, content, frame, NO_INDEX);
      return;
    }
    this.#letters.copyFailed('NoMatch', NO_MATCH, frame.path);
  }

  #forEach(expression: Expression, frame: Frame): void {
    const list = expression.evaluate(frame);
    if (!isList(list)) {
      throw new EvaluationError(`forEach needs a list, but got ${describe(list)}`);
    }
    if (list.length > MAX_ELEMENTS) {
      throw new FanOutError(
        `forEach gave ${list.length} elements, and the most is ${MAX_ELEMENTS}. Send shorter lists.`,
      );
    }
    // A scope for this rule's map alone, so that other readers of `frame` see no item.
    const view = new Frame(frame.stream, this.#pass.origin);
    view.content = frame.content;
    const only = this.#pass.trail?.elements.get(this.#own.name);
    const end = only === undefined ? list.length : Math.min(only + 1, list.length);
    for (let index = only ?? 0; index < end; index++) {
      view.item = list[index]!;
      try {
        this.#pass.add(this.#own, this.#mapped(this.#rule.map, view), frame, index);
      } catch (error) {
        this.#letters.expressionFailed(error, frame.pathTo(this.#own.name, index));
      }
    }
  }

  #mapped(map: MapPlan | undefined, frame: Frame): Content {
    if (map === undefined) return frame.content;
    const content = applyMap(map, frame);
    if (this.#own.size >= FREE_COPIES) {
      this.#mappedBytes += content.record().size;
      if (this.#mappedBytes > MAX_COPY_BYTES) throw new FanOutError(TOO_MANY_BYTES);
    }
    return content;
  }
}
