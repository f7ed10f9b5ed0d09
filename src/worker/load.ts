import { partitionKey, type TopicPartition } from '../kafka/cluster.ts';
import { KafkaError } from '../kafka/errors.ts';
import { listOffsets } from '../kafka/offsets.ts';
import { adoptCheckpoint, freshCheckpoint, isOutdated, nextEpoch, type Wishes } from './adopt.ts';
import { type Checkpoint, RULE_MARK, ruleKey, shortHash } from './checkpoint.ts';
import type { Context } from './context.ts';
import { type History, readHistory } from './history.ts';
import { readSinkName } from './marks.ts';
import { momentOf } from './origins.ts';
import { Partition, type SourcePartition } from './partition.ts';
import { reachableFrom, ruleWishes, shufflePartition } from './state/cursors.ts';
import type { Layout } from './state/layout.ts';
import type { SourceTopic } from './subscription.ts';

export interface Loaded {
  readonly partitions: readonly Partition[];
  /** Set while the cursor of a removed sink is being kept, because dropping it would lose records. */
  readonly stall: string | undefined;
}

/** The offset that `earliest`, `latest` or a time stands for. */
type Locate = (place: SourcePartition, position: string) => Promise<number>;

/** Reads the stable checkpoints of a share, and decides where each cursor starts. */
export async function loadPartitions(
  context: Context,
  share: readonly TopicPartition[],
  { topics, layout }: { readonly topics: readonly SourceTopic[]; readonly layout: Layout },
  signal: AbortSignal,
): Promise<Loaded> {
  if (share.length === 0) return { partitions: [], stall: undefined };
  const { origins, ledger, plan } = context;
  const byName = new Map(topics.map((topic) => [topic.name, topic]));
  const places = share.map((place): SourcePartition => {
    const topic = byName.get(place.topic);
    if (!topic) throw new KafkaError(`the group assigned ${partitionKey(place)}, which is not a source`, true);
    return { ...place, topicId: topic.id, sources: topic.sources, stage: topic.stage };
  });

  await ledger.ensure();
  const histories = await readHistory(context, places, signal);
  const newcomers = histories.filter(({ stored, commit }) => !stored && !commit).map(({ place }) => place);
  const origin = await origins.starts(newcomers, signal);
  const locate = locator(context, places);
  const partitions: Partition[] = [];
  // A rule that a newer revision has changed is not this worker's to feed, so its cursor is only carried along.
  const keys = context.identity.cursorKeys.map((key, outlet) =>
    outlet > plan.sinks.length && !layout.rules[outlet - plan.sinks.length - 1] ? undefined : key,
  );
  for (const history of histories) {
    const { place, stored, commit, previous } = history;
    if (place.stage?.part === 'input') {
      partitions.push(shufflePartition(context, history));
      continue;
    }
    const reachable = reachableFrom(plan, place);
    const identity = {
      ...context.identity,
      cursorKeys: keys.flatMap((key, outlet) => (key && reachable[outlet] ? key : [])),
    };
    const wishes = await wishesFor(context, layout, history, locate);
    // A replay that was asked for before a partition had any past has nothing to act on.
    const known = { topicId: place.topicId, replayId: previous?.replayId ?? plan.route.spec.replay?.id ?? 0 };
    const base =
      stored ??
      (commit
        ? freshCheckpoint(identity, known, commit.offset, { epoch: wishes.epoch })
        : freshCheckpoint(identity, known, origin.get(partitionKey(place))!, wishes));
    partitions.push(new Partition(place, adoptCheckpoint(base, identity, wishes), keys));
  }
  const checkpoints = partitions.map((partition) => partition.checkpoint());
  return { partitions, stall: await describeOrphans(context, checkpoints, signal) };
}

/** Asks the brokers once for each position, and only if some partition needs it. */
function locator({ cluster }: Context, places: readonly SourcePartition[]): Locate {
  const asked = new Map<string, Map<string, number>>();
  return async (place, position) => {
    const offsets = asked.get(position) ?? (await listOffsets(cluster, places, momentOf(position)));
    asked.set(position, offsets);
    return offsets.get(partitionKey(place))!;
  };
}

async function wishesFor(context: Context, layout: Layout, history: History, locate: Locate): Promise<Wishes> {
  const { place, stored, previous } = history;
  const { plan, identity, cluster, losses } = context;
  const { replay, discard = [] } = plan.route.spec;
  const skips = await losses.take(cluster, place);
  for (const skip of skips) {
    const outlets = identity.cursorKeys.flatMap((key, at) =>
      stored?.cursors.get(key)?.offset === skip.from ? at : [],
    );
    losses.report(place, skip, outlets);
  }
  const rules = await ruleWishes(context, layout, history, (position) => locate(place, position));
  // A rule that is still there, but now reads other streams, loses no state with its cursor here.
  const dropped = [
    ...discard.map(shortHash),
    ...discard.filter((name) => !isStateful(plan, name)).map(ruleKey),
    ...rules.map(({ key }) => key),
  ];
  const wishes = { epoch: nextEpoch(previous, Date.now()), skips, discard: dropped, rules };
  const due = replay && previous && replay.id > previous.replayId ? replay : undefined;
  // A replay or a backfill reads the sources themselves, so redriven records and results would only come twice.
  if (place.sources.length === 0) return { ...wishes, replay: due && { id: due.id, offset: 0, keys: [] } };

  const starts = new Map<string, number>();
  for (const [at, { spec }] of plan.sinks.entries()) {
    const key = identity.cursorKeys[at]!;
    if (spec.startFrom !== undefined && !stored?.cursors.has(key)) starts.set(key, await locate(place, spec.startFrom));
  }
  // A new stateful rule starts where the earliest of the sinks behind it asks to.
  for (const { stateful } of plan.stateful) {
    const key = identity.cursorKeys[stateful.outlet]!;
    const asked = stateful.sinksBehind.flatMap((sink) => starts.get(shortHash(sink)) ?? []);
    if (asked.length > 0 && !stored?.cursors.has(key)) starts.set(key, Math.min(...asked));
  }
  const keys = due?.sinks?.map(shortHash);
  return { ...wishes, starts, replay: due && { id: due.id, offset: await locate(place, due.from), keys } };
}

function isStateful({ stateful }: Context['plan'], name: string): boolean {
  return stateful.some((rule) => rule.name === name);
}

async function describeOrphans(
  { identity, ledger }: Context,
  checkpoints: readonly Checkpoint[],
  signal: AbortSignal,
): Promise<string | undefined> {
  const orphan = checkpoints
    .filter((checkpoint) => !isOutdated(identity, checkpoint))
    .flatMap(({ cursors }) => [...cursors.keys()])
    .find((key) => !identity.cursorKeys.includes(key));
  if (orphan === undefined) return undefined;
  const name =
    readSinkName(ledger, await ledger.read(signal), orphan.replace(RULE_MARK, '')) ?? `with the cursor ${orphan}`;
  if (orphan.startsWith(RULE_MARK)) {
    return `the stateful rule ${name} was removed with its state; put it back, or list it in spec.discard to give that up`;
  }
  return `the sink ${name} was removed with records still held for it, or files not yet complete; put it back, or list it in spec.discard to give them up`;
}
