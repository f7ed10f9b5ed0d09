import { partitionKey, type TopicPartition } from './cluster.ts';

export interface Claimant {
  readonly id: string;
  readonly topics: ReadonlySet<string>;
  /** What it had in the last generation, by `partitionKey`. */
  readonly owned: ReadonlySet<string>;
}

/** Shares partitions evenly among the members that read their topics, moving as few as it can. */
export function assignSticky(
  members: readonly Claimant[],
  partitions: readonly TopicPartition[],
): Map<string, TopicPartition[]> {
  const shares = members.map((member) => ({ member, places: [] as TopicPartition[] }));
  type Share = (typeof shares)[number];
  const lightestFor = ({ topic }: TopicPartition): Share | undefined =>
    shares.reduce<Share | undefined>(
      (best, share) =>
        share.member.topics.has(topic) && (!best || share.places.length < best.places.length) ? share : best,
      undefined,
    );

  const orphans: TopicPartition[] = [];
  for (const place of partitions) {
    const key = partitionKey(place);
    const owner = shares.find(({ member }) => member.owned.has(key) && member.topics.has(place.topic));
    (owner?.places ?? orphans).push(place);
  }
  for (const place of orphans) lightestFor(place)?.places.push(place);

  const moveOne = (from: Share): boolean => {
    // The highest-numbered first, so that every topic gives up partitions rather than one topic all of its own.
    for (const place of from.places.toSorted((a, b) => b.partition - a.partition)) {
      const to = lightestFor(place)!;
      if (to.places.length + 1 >= from.places.length) continue;
      to.places.push(...from.places.splice(from.places.indexOf(place), 1));
      return true;
    }
    return false;
  };
  // Each move narrows a gap, so this ends.
  while (shares.toSorted((a, b) => b.places.length - a.places.length).some(moveOne));
  return new Map(shares.map(({ member, places }) => [member.id, places]));
}
