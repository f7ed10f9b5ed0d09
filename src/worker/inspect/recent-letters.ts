import type { Sample } from '../../api/inspection.ts';
import { type DeadLetter, type Legible, legibleFor, letterSample, type Plan } from '../../router/index.ts';

const MOST_FOR_A_STAGE = 10;
const MOST_IN_ALL = 100;
/** In a flood, one letter in so long stands for the rest. */
const FLOOD_GAP_MS = 500;

/** A few of each stage's latest dead letters, to show without reading Kafka. */
export class RecentLetters {
  /** Oldest first. */
  readonly samples: Sample[] = [];
  readonly #legible: Legible;
  readonly #stages = new Map<string, { count: number; keptAt: number }>();

  constructor({ sources }: Plan) {
    this.#legible = legibleFor(sources);
  }

  add(letter: DeadLetter): void {
    const key = letter.stage;
    const stage = this.#stages.get(key) ?? { count: 0, keptAt: 0 };
    const now = performance.now();
    if (stage.count >= MOST_FOR_A_STAGE && now - stage.keptAt < FLOOD_GAP_MS) return;
    // Redriven letters bring the names of their stages along.
    if (this.#stages.size >= 10 * MOST_IN_ALL) this.#stages.clear();
    this.#stages.set(key, { count: stage.count + 1, keptAt: now });

    const fellows = this.samples.filter(({ deadLetter }) => deadLetter!.stage === key);
    if (fellows.length >= MOST_FOR_A_STAGE) this.samples.splice(this.samples.indexOf(fellows[0]!), 1);
    else if (this.samples.length >= MOST_IN_ALL) this.samples.shift();
    this.samples.push(letterSample(letter, this.#legible));
  }
}
