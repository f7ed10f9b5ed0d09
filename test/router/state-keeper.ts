import type { RawRecord } from '../../src/formats/record.ts';
import { WireWriter } from '../../src/formats/wire.ts';
import { Keeper, type Mark, type Plan, progressMessage, Router } from '../../src/router/index.ts';

/** A message of progress, as the broker appends it at `now`. */
export function progressOf(marks: Record<string, Mark>, { now = 0, generation = 1 } = {}) {
  const message = progressMessage(new WireWriter(), { generation, marks: new Map(Object.entries(marks)) }).copy();
  return Object.assign(message, { timestamp: now });
}

/** The shuffle of the plan's first stateful rule, as one partition, with progress after every record. */
export function shuffleOf(plan: Plan, records: RawRecord[]) {
  const messages: RawRecord[] = [];
  const router = new Router(plan, {
    deliver(outlet, _, { record }) {
      if (outlet === plan.stateful[0]!.stateful.outlet) messages.push(record.copy());
    },
    deadLetter() {},
  });
  for (const record of records) {
    router.route(0, record, -1, true);
    const time = router.feedRules(-1);
    messages.push(progressOf({ [`in/${record.partition}`]: { time, idle: false } }));
  }
  return messages.map((message, offset) => Object.assign(message, { offset }));
}

/** A keeper of the plan's first stateful rule, restored from `log`, and what it has given since. */
export function keeperOf(plan: Plan, partitions: number, log: RawRecord[] = []) {
  const results: RawRecord[] = [];
  const letters: { reason: string; source: RawRecord }[] = [];
  const upstreams = Array.from({ length: partitions }, (_, partition) => `in/${partition}`);
  const keeper = new Keeper(plan.stateful[0]!.stateful, upstreams, {
    result: (message) => void results.push(message.copy()),
    deadLetter: ({ reason, source }) => void letters.push({ reason, source: source.copy() }),
    count() {},
  });
  for (const entry of log) keeper.restore(entry);
  keeper.finishRestoring();
  const take = (message: RawRecord) => {
    keeper.take(message);
    while (keeper.due) keeper.fire();
  };
  const end = () =>
    take(progressOf(Object.fromEntries(upstreams.map((name) => [name, { time: Infinity, idle: false }]))));
  return { keeper, results, letters, take, end };
}
