import { between, seededFor, shuffled } from '../bed/random.ts';
import { brokerFaults } from './faults/brokers.ts';
import { destinationFaults } from './faults/destinations.ts';
import type { Family } from './faults/fault.ts';
import { networkFaults } from './faults/network.ts';
import { topicFaults } from './faults/topics.ts';
import { workerFaults } from './faults/workers.ts';

/** Broker faults take the longest, so they have the fewest turns. */
const FAMILIES: [Family, turns: number][] = [
  [workerFaults, 4],
  [networkFaults, 7],
  [topicFaults, 5],
  [destinationFaults, 5],
  [brokerFaults, 2],
];

export const FAULTS: Family = Object.assign({}, ...FAMILIES.map(([family]) => family));
export const USUAL_FAULTS = FAMILIES.reduce((sum, [, turns]) => sum + turns, 0);

export interface Turn {
  fault: string;
  /** The calm before it. */
  afterMs: number;
}

/** For each family, its faults in order. Neighbouring seeds go on through a family where the last left off. */
export function scheduleOf(seed: number, count: number, only: readonly string[] = Object.keys(FAULTS)): Turn[][] {
  const decks = FAMILIES.map(([family, turns]) => ({ turns, names: only.filter((name) => name in family) }));
  const used = decks.filter(({ names }) => names.length > 0);
  const allTurns = used.reduce((sum, { turns }) => sum + turns, 0);
  return used.map(({ names, turns }) => {
    const random = seededFor(seed, names.join());
    const length = Math.ceil((count * turns) / allTurns);
    const hand = Array.from({ length }, (_, at) => names[(seed * length + at) % names.length]!);
    return shuffled(random, hand).map((fault) => ({ fault, afterMs: between(random, 500, 160_000 / (turns + 12)) }));
  });
}
