import type { RawRecord } from '../formats/record.ts';
import { Follower, type Plan, type RouterOutput } from '../router/index.ts';
import { readLetter } from './dead-letter.ts';
import { readRedriveMark, redriveTrail } from './redrive-record.ts';

const BAD_MARKS = {
  foreign: 'the redrive command did not write it; nothing else may write to this topic',
  newer: 'a later release wrote it; upgrade the workers',
};

/** Routes the records of the redrive topic, each along only the path on which its dead letter failed. */
export class Redriver {
  readonly #plan: Plan;
  readonly #output: RouterOutput;
  readonly #follower: Follower;

  constructor(plan: Plan, output: RouterOutput) {
    this.#plan = plan;
    this.#output = output;
    this.#follower = new Follower(plan, output);
  }

  /** As `Router.route` and `feedRules`, except that a record which cannot be followed is reported on the first pass alone. */
  route(record: RawRecord, sinks: number, firstPass: boolean, rules = 0): void {
    const mark = readRedriveMark(record);
    const letter = typeof mark === 'string' ? BAD_MARKS[mark] : readLetter(record);
    if (typeof letter === 'string') {
      const message = `this record of the redrive topic cannot be read: ${letter}`;
      if (firstPass)
        this.#output.deadLetter(
          { reason: 'Malformed', stage: 'redrive', message, path: '', source: record },
          undefined,
        );
      return;
    }
    const trail = redriveTrail(this.#plan, letter);
    if (typeof trail !== 'string') return this.#follower.follow(trail, letter, sinks, rules);
    if (!firstPass) return;
    // A new letter made of a cut record would pass for whole, so that one gets a stage which nothing can follow.
    const stage = letter.truncated === undefined ? letter.stage : 'redrive';
    const message = `the worker cannot redrive it: ${trail}`;
    this.#output.deadLetter({ ...letter, reason: 'NoMatch', stage, message }, undefined);
  }
}
