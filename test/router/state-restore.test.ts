import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { RawRecord } from '../../src/formats/record.ts';
import { CASES } from './state-cases.ts';
import { inputs, planFor, readsOf, recordFor } from './state-inputs.ts';
import { keeperOf, shuffleOf } from './state-keeper.ts';
import { ModelClock } from './state-model.ts';

/** Each turn takes some messages, commits them or not, and may end in a crash, before which the cleaner may have run. */
const turns = fc.array(
  fc.record({
    messages: fc.nat(12),
    commits: fc.boolean(),
    crashes: fc.boolean(),
    cleaned: fc.nat(60),
    keepsTombstones: fc.boolean(),
  }),
  { maxLength: 30, size: 'max' },
);

/** As Kafka's cleaner leaves a log of which it has cleaned the first entries. */
function compacted(log: RawRecord[], cleaned: number, keepsTombstones: boolean) {
  const head = log.slice(0, cleaned);
  const last = new Map(head.map((entry) => [String(entry.key()), entry]));
  const kept = head.filter((entry) => last.get(String(entry.key())) === entry);
  return [...kept.filter((entry) => keepsTombstones || entry.value() !== null), ...log.slice(cleaned)];
}

type Run = ReturnType<typeof keeperOf>;
const hex = (record: RawRecord) => Buffer.from(record.view()).toString('hex');
const takeOutput = ({ results, letters }: Run) => ({
  results: results.splice(0).map(hex),
  letters: letters
    .splice(0)
    .map(({ reason, source }) => `${reason} ${source.partition}/${source.offset} ${hex(source)}`),
});
const standingOf = ({ keeper: { entries, bytes, pending, clock } }: Run) => ({
  entries,
  bytes,
  pending,
  clock: clock.time,
});

test.each(['pair', 'pair without an expired stream', 'dedupe', 'running aggregate', 'windowed aggregate'] as const)(
  '%s: a keeper that is restored from its log behaves as one that never stopped',
  (name) => {
    const property = fc.property(inputs({ late: true }), turns, ({ scene, events, orders: [order] }, script) => {
      const plan = planFor(CASES[name], scene);
      const reads = readsOf(scene, events, order);
      const shuffle = shuffleOf(plan, reads.map(recordFor));
      let log: RawRecord[] = [];
      let run = keeperOf(plan, scene.partitions);
      let position = 0;
      const committed = { results: [] as string[], letters: [] as string[] };
      const commit = () => {
        run.keeper.flush(position, (entry) => log.push(entry.copy()));
        const { results, letters } = takeOutput(run);
        committed.results.push(...results);
        committed.letters.push(...letters);
      };
      for (const { messages, commits, crashes, cleaned, keepsTombstones } of script) {
        for (const message of shuffle.slice(position, position + messages)) run.take(message);
        position = Math.min(position + messages, shuffle.length);
        if (commits) commit();
        if (!crashes) continue;
        log = compacted(log, cleaned, keepsTombstones);
        run = keeperOf(plan, scene.partitions, log);
        position = Math.max(run.keeper.position, 0);
      }
      for (const message of shuffle.slice(position)) run.take(message);

      const steady = keeperOf(plan, scene.partitions);
      for (const message of shuffle) steady.take(message);
      expect(standingOf(run)).toEqual(standingOf(steady));
      const clock = new ModelClock(scene.partitions, scene.lateness);
      for (const { partition, value } of reads) clock.see(partition, value.at);
      expect(run.keeper.clock.time).toBe(clock.now);

      for (const each of [run, steady]) each.end();
      commit();
      expect(committed).toEqual(takeOutput(steady));
      // Whatever has closed must leave the log too, or the topic would grow for ever.
      expect(keeperOf(plan, scene.partitions, log).keeper.entries).toBe(steady.keeper.entries);
    });
    fc.assert(property, { seed: 6, numRuns: 150 });
  },
);
