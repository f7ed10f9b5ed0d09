import type { Context } from '../context.ts';
import type { TransactionAccess } from '../home-outlet.ts';
import type { Partition } from '../partition.ts';
import { budgetOf } from './budget.ts';
import { Herald } from './herald.ts';
import { type Keeping, KeptPartition } from './kept-partition.ts';
import { type Layout, upstreamName } from './layout.ts';
import { RuleOutlet } from './rule-outlet.ts';

export interface StateParts {
  readonly layout: Layout;
  readonly partitions: readonly Partition[];
  readonly generation: number;
  readonly output: TransactionAccess;
  /** The partition belongs in the next commit. */
  onMoved(partition: Partition): void;
}

/** The stateful rules' part in one session. */
export class SessionState {
  /** By the plan's stateful rules. */
  readonly outlets: readonly (RuleOutlet | undefined)[];
  readonly kept = new Map<Partition, KeptPartition>();
  readonly #context: Context;
  readonly #heralds: readonly Herald[];
  readonly #keeping: Keeping;

  constructor(context: Context, parts: StateParts) {
    const { plan, warmState } = context;
    const { layout, partitions, generation, output } = parts;
    this.#context = context;
    this.outlets = layout.rules.map((each) => each && new RuleOutlet(context, each, output));
    this.#heralds = this.outlets.flatMap((outlet) =>
      outlet?.layout.rule.stateful.needsClock ? new Herald(plan, outlet, partitions, generation) : [],
    );
    this.#keeping = {
      budget: budgetOf(plan.route.spec),
      bytes: 0,
      touch(partition) {
        if (!partition.touched) parts.onMoved(partition);
        partition.touched = true;
      },
    };
    for (const partition of partitions) {
      if (partition.stage?.part !== 'input') continue;
      const warm = warmState.get(upstreamName(partition));
      const keeper = warm?.epoch === partition.lastEpoch ? warm?.keeper : undefined;
      this.kept.set(
        partition,
        new KeptPartition(partition, this.outlets[partition.stage.rule]!, this.#keeping, keeper),
      );
    }
    // From here on the state runs ahead of Kafka, and is good again only after this session's last commit.
    warmState.clear();
  }

  /** Whether all that has been read has had its effect. */
  get atRest(): boolean {
    return [...this.kept.values()].every(({ keeper }) => keeper?.due === false);
  }

  /** One partition after another, so that each flows as soon as it can. */
  async restore(signal: AbortSignal, onReady: (kept: KeptPartition) => Promise<void>): Promise<void> {
    const { cluster } = this.#context;
    const all = [...this.kept.values()];
    const cold = all.filter(({ restoring }) => restoring);
    for (const kept of all) if (!cold.includes(kept)) await onReady(kept);
    await Promise.all(cold.map((kept) => kept.measure(cluster, signal)));
    for (const kept of cold) {
      await kept.restore(cluster, signal);
      await onReady(kept);
    }
  }

  /** The one that gives this partition's results, if it is here too. */
  keptFor({ stage, partition }: Partition): KeptPartition | undefined {
    return [...this.kept.values()].find(
      (kept) => kept.partition.stage!.rule === stage!.rule && kept.partition.partition === partition,
    );
  }

  /** Whether a commit is needed soon, though no record has moved. */
  hasNews(): boolean {
    const now = performance.now();
    // Every herald is asked, since asking is also how it notices that a partition has gone quiet.
    return this.#heralds.filter((herald) => herald.isDue(now)).length > 0;
  }

  /** Adds the state's changes and the sources' progress to the transaction that is about to be cut. */
  seal(leaving: boolean): void {
    const now = performance.now();
    for (const kept of this.kept.values()) kept.flush();
    for (const herald of this.#heralds)
      for (const partition of herald.announce(now, leaving)) this.#keeping.touch(partition);
  }

  /** After the last commit: keeps the state for the next session, which may well get the same partitions. */
  keepWarm(): void {
    for (const { partition, keeper, cursor } of this.kept.values()) {
      if (keeper) this.#context.warmState.set(upstreamName(partition), { keeper, epoch: cursor.epoch });
    }
  }
}
