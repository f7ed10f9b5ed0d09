import type { Stage } from '../stage.ts';
import type { Events } from './events.ts';

/** One run. `name` is unique, and `folder` is empty and is removed afterwards. */
export interface Trial {
  stage: Stage;
  topic: string;
  events: Events;
  name: string;
  folder: string;
}

export interface Outcome {
  recordsPerSecond: number;
  /** What an independent reader found wrong with the output. */
  faults: string[];
}

export type Contender = (trial: Trial) => Promise<Outcome>;

/** A sink, and the plainest other way to get the same records stored. */
export interface Contest {
  description: string;
  count: number;
  /** The part of `count` that each side runs once, unmeasured. */
  warmUp: number;
  baselineName: string;
  start(): Promise<{ sink: Contender; baseline: Contender; stop(): Promise<void> }>;
}
