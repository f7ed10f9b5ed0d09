import { describe, expect, test } from 'vitest';
import type { KafkaClient } from '../bed/client.ts';
import { json, notesOf, TestRoute } from '../worker/harness.ts';
import { range } from '../worker/traffic.ts';

/** One kind of sink on its real service, set up for one test. Records look like `{"to": "a", "id": 1}`. */
export interface SinkUnderTest {
  /** The sink's block, such as `{ kafka: { topic: '@-{value.to}' } }`. Its destination ends with `{value.to}`. */
  block: object;
  /** For `run`, such as `--secrets DIR`. */
  flags?: string[];
  /** The ids in one destination, in the order in which they were written, by an independent client. */
  read(to: string): Promise<number[]>;
  /** The `to` of every destination that exists. */
  list(): Promise<string[]>;
  /** Makes writes to one existing destination fail through no fault of the record's. Gives the way to mend it. */
  breakOne(to: string): Promise<() => Promise<unknown>>;
  /** Values of `to` that try to leave their quoting or their volume. Each must be taken literally, or refused. */
  hostileNames: string[];
  /** For a kind to which maxOpen does not apply. */
  keepsAllOpen?: boolean;
}

/** What every kind of sink must do. `setUp` registers its own clean-up. */
export function describeSinkContract(
  kind: string,
  kafka: () => KafkaClient,
  setUp: (route: TestRoute) => Promise<SinkUnderTest>,
) {
  async function start(fields: object = {}) {
    const route = new TestRoute({});
    const sink = await setUp(route);
    route.edit({ sinks: [{ name: 'out', ...fields, ...sink.block }] });
    await kafka().createTopic(route.input);
    const send = (records: [to: string, id: number][]) =>
      kafka().produce(route.input, json(...records.map(([to, id]) => ({ to, id }))));
    return { route, sink, send, flags: sink.flags ?? [] };
  }

  const opened = async (worker: { get(path: string): Promise<Response> }) =>
    Number(
      /^streamroute_writers_opened_total\{sink="out"\} (\d+)/m.exec(await (await worker.get('/metrics')).text())![1],
    );

  describe(`the sink contract: ${kind}`, () => {
    test('a writer is made once and reused, and order holds for each destination', async () => {
      const { route, sink, send, flags } = await start();
      const worker = route.start(...flags);
      for (const round of range(0, 3)) {
        await send(range(round * 100, round * 100 + 100).map((id) => [id % 2 ? 'odd' : 'even', id]));
        await worker.until('the round', ({ sinks }) => sinks[0]!.delivered === round * 100 + 100);
      }
      expect(await opened(worker)).toBe(2);
      await worker.stop();
      await route.drain(...flags);
      await expect.poll(() => sink.read('even')).toEqual(range(0, 150).map((half) => half * 2));
      await expect.poll(() => sink.read('odd')).toEqual(range(0, 150).map((half) => half * 2 + 1));
    });

    test('eviction loses nothing', async () => {
      const { route, sink, send, flags } = await start({ maxOpen: 2 });
      const worker = route.start(...flags);
      for (const round of range(0, 2)) {
        await send(range(round * 50, round * 50 + 50).map((id) => [`d${id % 5}`, id]));
        await worker.until('the round', ({ sinks }) => sinks[0]!.delivered === round * 50 + 50);
      }
      expect((await opened(worker)) > 5).toBe(!sink.keepsAllOpen);
      await worker.stop();
      await route.drain(...flags);
      for (const rest of range(0, 5)) {
        await expect.poll(() => sink.read(`d${rest}`)).toEqual(range(0, 20).map((fifth) => fifth * 5 + rest));
      }
    });

    test("one writer's failure holds the sink, and costs the other destinations nothing", async () => {
      const { route, sink, send, flags } = await start();
      const names = ['a', 'b', 'c'];
      await send(names.map((to, id) => [to, id]));
      await route.drain(...flags);
      const mend = await sink.breakOne('b');
      await send(names.map((to, id) => [to, id + 3]));
      const worker = route.start(...flags, '--until-idle');
      const { sinks } = await worker.until('the hold', (now) => now.sinks[0]!.state === 'Held');
      expect(sinks[0]!.message).toBeTruthy();
      await mend();
      expect(await worker.exit).toBe(0);
      for (const [id, to] of names.entries()) await expect.poll(() => sink.read(to)).toEqual([id, id + 3]);
      expect(await kafka().read(route.deadLetters)).toEqual([]);
    });

    test('a name chosen by a record cannot escape its quoting, its volume or allow', async () => {
      const { route, sink, send, flags } = await start({ allow: ['(?s).*[^z]'] });
      const names = ['first', 'quiz', ...sink.hostileNames, 'nul\0byte', 'x'.repeat(5000), 'last'];
      await send(names.map((to, id) => [to, id]));
      const { stderr } = await route.drain(...flags);

      const count = Number(/"deadLetters":(\d+)/.exec(stderr)![1]);
      await expect.poll(() => kafka().read(route.deadLetters)).toHaveLength(count);
      const letters = (await kafka().read(route.deadLetters)).map(notesOf);
      const refused = letters.map(({ offset }) => names[Number(offset)]);
      expect(new Set(letters.map(({ reason }) => reason))).toEqual(new Set(['InvalidDestination']));
      expect(refused).toContain('quiz');
      const taken = names.filter((to) => !refused.includes(to));
      expect(taken).toEqual(expect.arrayContaining(['first', 'last']));
      expect((await sink.list()).toSorted()).toEqual(taken.toSorted());
      for (const to of taken) await expect.poll(() => sink.read(to)).toEqual([names.indexOf(to)]);
    });
  });
}
