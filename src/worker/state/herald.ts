import { idleAfterMs } from '../../api/source.ts';
import { WireWriter } from '../../formats/wire.ts';
import { IDLE_LEASE_MS, type Mark, type Plan, progressMessage, upstreamsOf } from '../../router/index.ts';
import type { Cursor, Partition } from '../partition.ts';
import { upstreamName } from './layout.ts';
import type { RuleOutlet } from './rule-outlet.ts';

interface Watched {
  readonly partition: Partition;
  readonly cursor: Cursor;
  /** Which of the cursor's `times` count for this rule. */
  readonly counted: readonly number[];
  readonly idleAfterMs: number;
  offset: number;
  quietSince: number;
  said: (Mark & { readonly at: number }) | undefined;
}

/** A partition whose leader has not answered for this long may well have records. */
const FRESH_MS = 5000;
const writer = new WireWriter();

/** Tells every partition of a rule's shuffle how far this worker's partitions have come, and which are idle. */
export class Herald {
  readonly #outlet: RuleOutlet;
  readonly #generation: number;
  readonly #watched: readonly Watched[];
  readonly #repeatMs: number;

  constructor(plan: Plan, outlet: RuleOutlet, partitions: readonly Partition[], generation: number) {
    const { rule, upstreams } = outlet.layout;
    const { sources } = upstreamsOf(plan, rule);
    const feeding = new Set(upstreams);
    const idleMsOf = (source: number): number => idleAfterMs(plan.sources[source]!.spec);
    this.#outlet = outlet;
    this.#generation = generation;
    this.#repeatMs = Math.max(Math.min(IDLE_LEASE_MS / 3, ...plan.sources.map((_, at) => idleMsOf(at) / 2)), 1000);
    this.#watched = partitions.flatMap((partition): Watched | [] => {
      const cursor = partition.cursors[outlet.index];
      if (!cursor || !feeding.has(upstreamName(partition))) return [];
      const counted = partition.stage
        ? [0]
        : partition.sources.flatMap((source, at) => (sources.includes(source) ? at : []));
      const idleMs = partition.stage ? 0 : Math.max(...counted.map((at) => idleMsOf(partition.sources[at]!)));
      return { partition, cursor, counted, idleAfterMs: idleMs, offset: -1, quietSince: 0, said: undefined };
    });
  }

  /** Whether it has something to say that no record will prompt. */
  isDue(now: number): boolean {
    return this.#news(now, false).some(([{ said }, { idle }]) => idle || said?.idle);
  }

  /** Call as a transaction is cut, so that progress follows its records. Gives the partitions that it spoke of. */
  announce(now: number, leaving: boolean): Partition[] {
    const news = this.#news(now, leaving);
    if (news.length === 0) return [];
    for (const [watched, mark] of news) watched.said = { ...mark, at: now };
    const marks = new Map(news.map(([{ partition }, mark]) => [upstreamName(partition), mark]));
    this.#outlet.broadcast(progressMessage(writer, { generation: this.#generation, marks }));
    return news.map(([{ partition }]) => partition);
  }

  #news(now: number, leaving: boolean): [Watched, Mark][] {
    return this.#watched.flatMap((watched): [Watched, Mark][] => {
      const { said, cursor, counted } = watched;
      const time = Math.min(...counted.map((at) => cursor.times[at] ?? -Infinity));
      const idle = isIdle(watched, now) && !leaving;
      const isNews = said?.time !== time || said.idle !== idle || (idle && now - said.at >= this.#repeatMs);
      return isNews ? [[watched, { time, idle }]] : [];
    });
  }
}

function isIdle(watched: Watched, now: number): boolean {
  const { partition, cursor } = watched;
  const { offset } = cursor.next;
  const isHeard = now - partition.heardAt < FRESH_MS && partition.trouble === undefined;
  // An earlier rule says for itself whether it is idle, and that holds while nothing has come after its word.
  if (partition.stage) return isHeard && offset >= partition.end && now - cursor.idleAt < IDLE_LEASE_MS;
  // Unlike the end, the high watermark shows the records of a transaction that is still open.
  if (!isHeard || offset < partition.written || offset !== watched.offset) watched.quietSince = now;
  watched.offset = offset;
  return now - watched.quietSince >= watched.idleAfterMs;
}
