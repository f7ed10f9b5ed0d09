import { createHash } from 'node:crypto';

export type Random = () => number;

/** A seeded source of numbers in [0, 1). */
export function seeded(seed: number): Random {
  return () => (seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}

/** One for each use of a seed, so that no use disturbs another. */
export function seededFor(seed: number, use: string): Random {
  return seeded(createHash('sha256').update(`${seed} ${use}`).digest().readUInt32BE());
}

export const between = (random: Random, least: number, most: number): number =>
  least + Math.floor(random() * (most - least + 1));

export const oneOf = <T>(random: Random, choices: readonly T[]): T => choices[between(random, 0, choices.length - 1)]!;

export function shuffled<T>(random: Random, items: readonly T[]): T[] {
  const ranked = items.map((item) => ({ item, rank: random() }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
