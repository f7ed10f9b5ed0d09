import { type Checkpoint, LETTERS, slowest, type StoredCursor } from './checkpoint.ts';
import type { Identity } from './identity.ts';

/** A checkpoint with every cursor at one offset: for a first start, or an offset that was set from outside. */
export function freshCheckpoint(identity: Identity, topicId: string, offset: number, epoch: number): Checkpoint {
  return {
    topicId,
    revision: identity.revision,
    rules: { hash: identity.rulesHash, since: offset },
    cursors: new Map(identity.cursorKeys.map((key) => [key, { offset, leaderEpoch: -1, epoch }])),
  };
}

/** Above every epoch that was, even where the checkpoint that held it is gone. */
export function nextEpoch(previous: Checkpoint | undefined, now: number): number {
  return Math.max(now, ...[...(previous?.cursors.values() ?? [])].map(({ epoch }) => epoch + 1));
}

/**
 * Fits a stored checkpoint to this worker's revision. Only the newest revision adds and drops cursors: an older one
 * carries along those that it does not know, and does without those that are gone.
 */
export function adoptCheckpoint(stored: Checkpoint, identity: Identity, epoch: number): Checkpoint {
  const { revision, cursorKeys, rulesHash } = identity;
  const outdated = stored.revision.route === revision.route && stored.revision.number > revision.number;
  const cursors = new Map(stored.cursors);
  const letters = cursors.get(LETTERS)!;
  if (!outdated) {
    const lead = [...cursors.values()].reduce((a, b) => (b.offset > a.offset ? b : a));
    for (const key of cursors.keys()) if (!cursorKeys.includes(key)) cursors.delete(key);
    for (const key of cursorKeys) if (!cursors.has(key)) cursors.set(key, { ...lead, epoch });
  }

  // A record that a lagging sink has yet to see may fail under rules that it has not met. A repeat beats a loss.
  const since = stored.rules.hash === rulesHash ? stored.rules.since : letters.offset;
  const last = slowest(cursorKeys.flatMap((key): StoredCursor[] => (cursors.has(key) ? [cursors.get(key)!] : [])));
  if (last.offset < since) cursors.set(LETTERS, { ...last, epoch: letters.epoch });
  return {
    topicId: stored.topicId,
    revision: outdated ? stored.revision : revision,
    rules: { hash: rulesHash, since: Math.min(since, last.offset) },
    cursors,
  };
}
