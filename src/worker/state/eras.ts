/**
 * A stateful rule starts empty by starting an era, which has topics of its own. Nothing need be wiped then, and what a
 * worker of the last era still writes can reach no state of this one. Eras are entries in the ledger.
 */

import { createHash } from 'node:crypto';
import * as z from 'zod';
import { STATE_PARTS, STATE_TAG, stateTopicOf } from '../../api/names.ts';
import type { RouteSpec } from '../../api/route.ts';
import { signatureOf } from '../../api/stateful.ts';
import type { StatefulRule } from '../../router/index.ts';
import { isOutdated } from '../adopt.ts';
import type { Identity } from '../identity.ts';
import type { Ledger, LedgerChange } from '../ledger.ts';
import { StallError } from '../stall.ts';

const TAG = new RegExp(`^${STATE_TAG}$`);

const entry = z.object({
  v: z.literal(1),
  /** Null once the rule has been removed. */
  signature: z.string().nullable(),
  tag: z.string().regex(TAG),
  /** The revision that began it. */
  revision: z.object({ route: z.string(), number: z.number() }),
  /** The last replay that the rule has seen, whether or not it covered it. */
  replayId: z.int(),
  /** Where the replay that began it starts. */
  from: z.string().optional(),
  partitions: z.int(),
  /** In the order of STATE_PARTS. Empty until the topics exist. */
  topicIds: z.array(z.string()),
});

export type Era = z.output<typeof entry> & { readonly rule: string; readonly number: number };

/** Oldest first. */
export function readEras(ledger: Ledger, entries: ReadonlyMap<string, string>): Era[] {
  const eras = [...entries.keys()].flatMap((key) => {
    const [, rule, number] = /^rule\/([a-z0-9-]+)\/(\d+)$/.exec(key) ?? [];
    return rule === undefined ? [] : [{ ...ledger.parse(entry, entries, key)!, rule, number: Number(number) }];
  });
  return eras.toSorted((a, b) => a.number - b.number);
}

export function eraEntry({ rule, number, ...stored }: Era): LedgerChange {
  return [`rule/${rule}/${number}`, stored];
}

export function topicsOf(group: string, { rule, tag, signature }: Era): string[] {
  return signature === null ? [] : STATE_PARTS.map((part) => stateTopicOf(group, rule, tag, part));
}

/** Whether a topic holds the rule's state in some era, which the ledger need not know. */
export function holdsStateOf(group: string, rule: string, topic: string): boolean {
  return topic.split('.').some((tag) => TAG.test(tag) && topic === stateTopicOf(group, rule, tag, 'state'));
}

/** Those of every era, also of rules that the spec no longer has. */
export async function allStateTopics(ledger: Ledger, group: string): Promise<string[]> {
  return readEras(ledger, await ledger.read()).flatMap((era) => topicsOf(group, era));
}

export function isReplayed({ replay }: RouteSpec, { stateful }: StatefulRule): boolean {
  return replay !== undefined && (replay.sinks?.some((sink) => stateful.sinksBehind.includes(sink)) ?? true);
}

/**
 * The era in which this revision runs the rule: `last` itself if nothing is to be written, and undefined if a newer
 * revision has changed the rule. Throws a StallError for a change that would lose state.
 */
export function eraFor(
  spec: RouteSpec,
  rule: StatefulRule,
  last: Era | undefined,
  identity: Identity,
): Era | undefined {
  const { name } = rule;
  const signature = signatureOf(spec.rules!.find((each) => each.name === name)!)!;
  const replayId = Math.max(spec.replay?.id ?? 0, last?.replayId ?? 0);
  if (last === undefined) return nextEra({ rule: name, signature, replayId }, last, identity);

  const changed = last.signature !== signature;
  if (changed && isOutdated(identity, last)) return undefined;
  if (changed && last.signature !== null && !spec.discard?.includes(name)) {
    throw new StallError(
      `the kind, by, window or fields of the stateful rule ${name} changed, so its state no longer fits; change it back, or list ${name} in spec.discard to start it empty`,
    );
  }
  const from = replayId > last.replayId && isReplayed(spec, rule) ? spec.replay!.from : undefined;
  if (changed || from !== undefined) return nextEra({ rule: name, signature, replayId, from }, last, identity);
  return replayId === last.replayId ? last : { ...last, replayId };
}

/** The end of a rule that this revision has removed and discarded, if `last` is of such a rule. */
export function endOf(spec: RouteSpec, last: Era, identity: Identity): Era | undefined {
  const kept = spec.rules?.some((rule) => rule.name === last.rule && signatureOf(rule) !== undefined);
  if (kept || last.signature === null || !spec.discard?.includes(last.rule) || isOutdated(identity, last))
    return undefined;
  return nextEra({ rule: last.rule, signature: null, replayId: last.replayId }, last, identity);
}

/** Workers that begin the same era at once come to the same topics. */
function nextEra(
  era: Pick<Era, 'rule' | 'signature' | 'replayId' | 'from'>,
  last: Era | undefined,
  { revision }: Identity,
): Era {
  const number = (last?.number ?? 0) + 1;
  const tag = createHash('sha256').update(`${number} ${era.signature} ${era.replayId}`).digest('hex').slice(0, 8);
  return { ...era, v: 1, number, tag, revision, partitions: 0, topicIds: [] };
}
