/** Pure decisions on where cursors start. */

import { type Checkpoint, LETTERS, RULE_MARK, slowest, type StoredCursor } from './checkpoint.ts';
import type { Identity } from './identity.ts';

export interface Replay {
  readonly id: number;
  readonly offset: number;
  /** The sinks' cursors to move. Undefined for all, and empty in a partition that the replay leaves alone. */
  readonly keys: readonly string[] | undefined;
}

/** A position that the log no longer has, and where to go on. */
export interface Skip {
  readonly from: number;
  readonly to: number;
  /** The log was cut back, so offsets that were seen will come again with other records. */
  readonly truncated: boolean;
}

/** A stateful rule's cursor: its era, and where it is to be set, if anywhere. */
export interface RuleWish {
  readonly key: string;
  readonly era: number;
  readonly start: number | undefined;
}

/** What the spec asks of one partition, with its times and ends turned into offsets. */
export interface Wishes {
  /** For cursors that are set rather than advanced. */
  readonly epoch: number;
  /** Where sinks start that have no cursor yet, by key. The rest join the foremost cursor. */
  readonly starts?: ReadonlyMap<string, number>;
  readonly replay?: Replay | undefined;
  readonly skips?: readonly Skip[];
  /** The keys of removed sinks that may be dropped although they were held. */
  readonly discard?: readonly string[];
  readonly rules?: readonly RuleWish[];
}

const UNMARKED = { held: false, unfinished: false };

const cursorAt = (offset: number, epoch: number): StoredCursor => ({ offset, leaderEpoch: -1, epoch, ...UNMARKED });

/** A checkpoint with every cursor at one offset: for a first start, or an offset that was set from outside. */
export function freshCheckpoint(
  identity: Identity,
  { topicId, replayId }: Pick<Checkpoint, 'topicId' | 'replayId'>,
  offset: number,
  { epoch, starts }: Wishes,
): Checkpoint {
  // A sink's own start may reach further back than the source's, but never passes over what the others will get.
  const startOf = (key: string): number => Math.min(offset, starts?.get(key) ?? offset);
  return {
    topicId,
    replayId,
    revision: identity.revision,
    rules: { hash: identity.rulesHash, since: offset },
    cursors: new Map(identity.cursorKeys.map((key) => [key, cursorAt(startOf(key), epoch)])),
  };
}

/** Above every epoch that was, even where the checkpoint that held it is gone. */
export function nextEpoch(previous: Checkpoint | undefined, now: number): number {
  return Math.max(now, ...[...(previous?.cursors.values() ?? [])].map(({ epoch }) => epoch + 1));
}

export function isOutdated({ revision }: Identity, stored: Pick<Checkpoint, 'revision'>): boolean {
  return stored.revision.route === revision.route && stored.revision.number > revision.number;
}

/**
 * Fits a stored checkpoint to this worker's revision. Only the newest revision adds and drops cursors: an older one
 * carries along those that it does not know, and does without those that are gone.
 */
export function adoptCheckpoint(stored: Checkpoint, identity: Identity, wishes: Wishes): Checkpoint {
  const { cursorKeys, rulesHash } = identity;
  const outdated = isOutdated(identity, stored);
  const cursors = new Map(stored.cursors);
  if (!outdated) matchSinks(cursors, cursorKeys, wishes);
  for (const skip of wishes.skips ?? []) applySkip(cursors, skip, wishes.epoch);
  for (const rule of wishes.rules ?? []) applyEra(cursors, rule);
  const replay = wishes.replay && wishes.replay.id > stored.replayId ? wishes.replay : undefined;
  if (replay && replay.keys?.length !== 0) applyReplay(cursors, replay, wishes.epoch);

  // A record that a lagging sink has yet to see may fail under rules that it has not met. A repeat beats a loss.
  const letters = cursors.get(LETTERS)!;
  const since = stored.rules.hash === rulesHash ? stored.rules.since : letters.offset;
  const last = slowest(cursorKeys.flatMap((key): StoredCursor[] => (cursors.has(key) ? [cursors.get(key)!] : [])));
  if (last.offset < since) cursors.set(LETTERS, { ...last, epoch: letters.epoch, ...UNMARKED });
  return {
    topicId: stored.topicId,
    replayId: replay?.id ?? stored.replayId,
    revision: outdated ? stored.revision : identity.revision,
    rules: { hash: rulesHash, since: Math.min(since, last.offset) },
    cursors,
  };
}

function matchSinks(cursors: Map<string, StoredCursor>, keys: readonly string[], wishes: Wishes): void {
  const { epoch, starts, discard = [] } = wishes;
  const lead = [...cursors.values()].reduce((a, b) => (b.offset > a.offset ? b : a));
  for (const [key, { held, unfinished, offset }] of cursors) {
    const wouldLose = (unfinished || (held && offset < lead.offset)) && !discard.includes(key);
    if (!keys.includes(key) && !wouldLose) cursors.delete(key);
  }
  for (const key of keys.filter((each) => !cursors.has(each))) {
    const start = starts?.get(key);
    cursors.set(key, start === undefined ? { ...lead, epoch, ...UNMARKED } : cursorAt(start, epoch));
  }
}

function applySkip(cursors: Map<string, StoredCursor>, { from, to, truncated }: Skip, epoch: number): void {
  for (const [key, cursor] of cursors) {
    // Going forward keeps the epoch, so that a store which is ahead of the checkpoint still repeats nothing.
    if (cursor.offset !== from) continue;
    if (key.startsWith(RULE_MARK)) cursors.set(key, { ...cursor, offset: to, leaderEpoch: -1 });
    else cursors.set(key, cursorAt(to, truncated ? epoch : cursor.epoch));
  }
}

/** A rule's cursor always counts as unfinished, since dropping it would give up the rule's state. */
function applyEra(cursors: Map<string, StoredCursor>, { key, era, start }: RuleWish): void {
  const cursor = cursors.get(key);
  if (cursor)
    cursors.set(key, { ...(start === undefined ? cursor : cursorAt(start, era)), epoch: era, unfinished: true });
}

function applyReplay(cursors: Map<string, StoredCursor>, { offset, keys }: Replay, epoch: number): void {
  const sinks = [...cursors.keys()].filter((key) => key !== LETTERS && !key.startsWith(RULE_MARK));
  const moved = sinks.filter((key) => keys?.includes(key) ?? true);
  for (const key of moved) cursors.set(key, cursorAt(offset, epoch));
  // Dead letters that were made are not made again, but none is owed for records that every sink passes over.
  const letters = cursors.get(LETTERS)!;
  const isOwed = [...cursors].some(([key, cursor]) => key.startsWith(RULE_MARK) && cursor.offset < offset);
  if (moved.length === sinks.length && !isOwed && (letters.held || letters.offset < offset)) {
    cursors.set(LETTERS, cursorAt(offset, epoch));
  }
}
