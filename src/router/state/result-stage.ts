import { EvaluationError } from '../../expression/index.ts';
import { Bytes } from '../../expression/bytes.ts';
import type { RawRecord } from '../../formats/record.ts';
import { DamagedError } from '../../formats/wire.ts';
import type { Content } from '../content.ts';
import { Entrance, type Surroundings } from '../entrance.ts';
import { Frame, NO_INDEX } from '../frame.ts';
import { applyMap } from '../map.ts';
import type { StatefulRule } from '../plan.ts';
import { strayLetter } from './keeper.ts';
import type { Mark } from './messages.ts';
import { ResultReader } from './result-reader.ts';

const NO_STREAM = 'it expired, and the rule no longer names a stream for that in pair.expired.';

/** Puts a stateful rule's results into its streams, by way of its map. */
export class ResultStage {
  /** Where the last message went in, if it did. */
  entrance: Entrance | undefined;
  readonly #surroundings: Surroundings;
  readonly #rule: StatefulRule;
  readonly #reader: ResultReader;
  readonly #own: Entrance;
  readonly #expired: Entrance | undefined;
  readonly #unmapped: Frame;

  constructor(surroundings: Surroundings, rule: StatefulRule) {
    const { stateful, stream, name } = rule;
    const expired = stateful.kind === 'pair' ? stateful.expired : undefined;
    this.#surroundings = surroundings;
    this.#rule = rule;
    this.#reader = new ResultReader(stateful, surroundings.pass.origin);
    this.#own = new Entrance(surroundings, stream, stateful.stage);
    this.#expired = expired === undefined ? undefined : new Entrance(surroundings, expired, stateful.stage);
    this.#unmapped = new Frame(name, surroundings.pass.origin);
  }

  /** The last result's event time. */
  get time(): number {
    return this.#reader.time;
  }

  enter(message: RawRecord): Mark | undefined {
    const { pass, output } = this.#surroundings;
    const { map, name, stateful } = this.#rule;
    const { result, memory, valueStart, valueLength } = message;
    this.entrance = undefined;
    try {
      const loaded = result
        ? this.#reader.load(new Bytes(result), 0, result.length)
        : this.#reader.load(memory, valueStart, valueLength);
      if (typeof loaded === 'object') return loaded;
      if (loaded === 'own') this.#add(this.#own, map ? applyMap(map, this.#unmapped) : pass.origin);
      else if (this.#expired) this.#add(this.#expired, pass.origin);
      else this.#own.letters.send('Expired', NO_STREAM, name);
    } catch (error) {
      if (error instanceof DamagedError) output.deadLetter(strayLetter(stateful, message, error), undefined);
      else if (error instanceof EvaluationError) this.#own.letters.send('ExpressionFailed', error.message, name);
      else throw error;
    }
    return undefined;
  }

  #add(entrance: Entrance, content: Content): void {
    this.#surroundings.pass.add(entrance.stream, content, undefined, NO_INDEX);
    this.entrance = entrance;
  }
}
