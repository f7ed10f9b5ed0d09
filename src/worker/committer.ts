import type { Generation } from '../kafka/membership.ts';
import type { Transactions } from '../kafka/transactions.ts';
import type { Context } from './context.ts';
import type { HomeOutput } from './home-output.ts';
import { markOf, sinkNameEntry } from './marks.ts';
import type { Partition } from './partition.ts';
import type { SessionState } from './state/session-state.ts';

export interface CommitterParts {
  readonly generation: Generation;
  readonly transactions: Transactions;
  readonly output: HomeOutput;
  readonly state: SessionState;
  readonly partitions: readonly Partition[];
  /** The router's counts since the last commit, which the committer takes and clears. */
  readonly streamCounts: Float64Array;
  /** Aborted once nothing more may be committed. */
  readonly over: AbortSignal;
}

/** Ends transactions: the output so far, and the checkpoints that go with it. */
export class Committer {
  /** The partitions whose checkpoints may have changed. */
  readonly moved = new Set<Partition>();
  readonly #context: Context;
  readonly #parts: CommitterParts;

  constructor(context: Context, parts: CommitterParts) {
    this.#context = context;
    this.#parts = parts;
  }

  /** With `mark`, commits every partition, and notes in the ledger that this worker has taken or released it. */
  async commit(mark?: 'taken' | 'released'): Promise<void> {
    const { output, state, partitions, streamCounts, transactions, generation, over } = this.#parts;
    const { ledger, plan, holds, totals } = this.#context;
    do await output.settle();
    while (!output.settled);
    over.throwIfAborted();

    // From here to the cut there is no await, so the checkpoints and the records agree.
    state.seal(mark === 'released');
    const isHeld = (outlet: number): boolean => holds.isHeld(outlet) || plan.sinks[outlet]?.spec.suspend === true;
    const commits = (mark ? partitions : [...this.moved])
      .map((partition) => partition.prepareCommit(isHeld))
      .filter(({ changed }) => changed || mark);
    this.moved.clear();
    if (commits.length === 0) return;
    const offsets = commits.map(({ offset }) => offset);
    if (mark) {
      const names = mark === 'taken' ? [...plan.sinks, ...plan.stateful].map(({ name }) => sinkNameEntry(name)) : [];
      ledger.append(output.sender, [...names, ...offsets.map((at) => markOf(at, at.metadata, mark === 'taken'))]);
    }
    const cut = output.cut();
    cut.tally.streams.set(streamCounts);
    streamCounts.fill(0);

    await cut.acknowledged;
    await transactions.commit(generation, offsets);
    for (const commit of commits) commit.confirm();
    cut.tally.commits = 1;
    totals.add(cut.tally);
    cut.done();
  }
}
