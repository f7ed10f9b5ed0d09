import * as z from 'zod';
import { assignSticky } from '../kafka/assignor.ts';
import { partitionKey, type TopicPartition } from '../kafka/cluster.ts';
import type { Share, Subscription } from '../kafka/membership.ts';
import { parseStored, shortHash } from './checkpoint.ts';
import type { Identity } from './identity.ts';
import type { SourceTopic } from './subscription.ts';

/** What members tell the leader. Later versions may add fields, but must keep these. */
const announcement = z.object({
  v: z.int(),
  route: z.string(),
  name: z.string(),
  /** When this member was first given a share, if it has been. */
  since: z.number().nullable(),
  /** The number of partitions of each subscribed topic, in order. */
  partitions: z.array(z.int().min(0)),
  /** Each stateful rule's input and results topics. */
  pairs: z.array(z.tuple([z.string(), z.string()])).optional(),
  owned: z.array(z.string()),
  /** The generation in which it owned them. */
  generation: z.int(),
  digest: z.string(),
  /** Differs with each join, as the coordinator starts a rebalance only for a member whose metadata changed. */
  attempt: z.int(),
});

/** What the leader answers: the digest that the share was made for, and the route in the way, if any. */
const verdict = z.object({ v: z.int(), digest: z.string(), takenBy: z.string().optional() });

export type Verdict = z.output<typeof verdict>;

export interface Standing {
  readonly since: number | null;
  readonly owned: readonly TopicPartition[];
  readonly generation: number;
  readonly attempt: number;
}

/** Changes whenever a member's share would have to. */
export function digestOf(identity: Identity, topics: readonly SourceTopic[]): string {
  return shortHash(JSON.stringify([identity.revision.route, topics]));
}

export function announce(identity: Identity, topics: readonly SourceTopic[], standing: Standing): Subscription {
  const body: z.input<typeof announcement> = {
    ...standing,
    v: 1,
    route: identity.revision.route,
    name: identity.name,
    partitions: topics.map(({ partitions }) => partitions),
    pairs: topics.flatMap(({ name, stage }): [string, string][] => {
      const results = topics.find((other) => other.stage?.part === 'results' && other.stage.rule === stage?.rule);
      return stage?.part === 'input' && results ? [[name, results.name]] : [];
    }),
    owned: standing.owned.map(partitionKey),
    digest: digestOf(identity, topics),
  };
  return { topics: topics.map(({ name }) => name), userData: Buffer.from(JSON.stringify(body)) };
}

export function readVerdict({ userData }: Share): Verdict | undefined {
  return parseStored(verdict, userData.toString());
}

/** The leader's work. The route that was there first keeps the group, and members of any other get nothing. */
export function divide(subscriptions: ReadonlyMap<string, Subscription>): Map<string, Share> {
  const members = [...subscriptions].flatMap(([id, { topics, userData }]) => {
    const told = parseStored(announcement, userData.toString());
    return told ? [{ ...told, id, topics }] : [];
  });
  const first = members.reduce((a, b) => ((b.since ?? Infinity) < (a.since ?? Infinity) ? b : a));
  // The first claim to a partition wins, and that of a member which missed a generation is stale.
  const ours = members.filter(({ route }) => route === first.route).toSorted((a, b) => b.generation - a.generation);

  const counts = new Map<string, number>();
  for (const { topics, partitions } of ours) {
    for (const [at, topic] of topics.entries())
      counts.set(topic, Math.max(counts.get(topic) ?? 0, partitions[at] ?? 0));
  }
  const places = [...counts].flatMap(([topic, length]) =>
    Array.from({ length }, (_, partition) => ({ topic, partition })),
  );
  const claimants = ours.map(({ id, topics, owned }) => ({ id, topics: new Set(topics), owned: new Set(owned) }));
  // A rule's results stay with the worker that gives them, which can then often do without their topic.
  const resultsOf = new Map(ours.flatMap(({ pairs = [] }) => pairs));
  const followers = new Set(resultsOf.values());
  const shares = assignSticky(
    claimants,
    places.filter(({ topic }) => !followers.has(topic)),
  );
  for (const share of shares.values()) {
    const inputs = share.filter(({ topic }) => resultsOf.has(topic));
    share.push(...inputs.map(({ topic, partition }) => ({ topic: resultsOf.get(topic)!, partition })));
  }

  return new Map(
    members.map(({ id, route, digest }) => {
      const answer: Verdict = { v: 1, digest, ...(route === first.route ? {} : { takenBy: first.name }) };
      return [id, { partitions: shares.get(id) ?? [], userData: Buffer.from(JSON.stringify(answer)) }];
    }),
  );
}
