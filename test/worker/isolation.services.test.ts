import { expect, onTestFinished, test } from 'vitest';
import { startFourSinks } from '../bed/four-sinks.ts';
import { TestRoute, useKafka, type WorkerProcess } from './harness.ts';
import { faultsIn, NO_FAULTS, numbered, range, readIds, startTraffic } from './traffic.ts';

const kafka = useKafka();

test(
  'with PostgreSQL stopped and the worker killed, the other sinks flow on, and all end up exact',
  { timeout: 300_000 },
  async () => {
    const route = new TestRoute({});
    const four = await startFourSinks(kafka(), route.topic('out'), route.folder);
    onTestFinished(four.stop);
    route.edit({ sinks: four.sinks });
    await kafka().createTopic(route.input, { partitions: 3 });
    const traffic = startTraffic(kafka(), route.input);
    const start = () => route.start(...four.flags, '--id', 'only');

    async function expectOthersToFlow(worker: WorkerProcess) {
      const held = await worker.until('the hold', ({ sinks }) => sinks[0]!.state === 'Held');
      const sessions = () => worker.logs().filter(({ msg }) => msg === 'routing').length;
      const { sinks } = await worker.until('the others to go on', (now) =>
        now.sinks.slice(1).every(({ delivered }, at) => delivered > held.sinks[at + 1]!.delivered + 2000),
      );
      expect(sinks.map(({ state }) => state)).toEqual(['Held', 'Flowing', 'Flowing', 'Flowing']);
      expect(sinks[0]!.lag).toBeGreaterThan(held.sinks[0]!.lag);
      // A second session would mean that the others had been stopped and started.
      expect(sessions()).toBe(1);
    }

    const first = start();
    await first.until('all four to deliver', ({ sinks }) => sinks.every(({ delivered }) => delivered > 0));
    await four.postgres.shutDown('immediate');
    await expectOthersToFlow(first);
    await first.stop('SIGKILL');
    const second = start();
    await expectOthersToFlow(second);

    await four.postgres.start();
    await second.until('PostgreSQL to flow again', ({ sinks }) => sinks[0]!.state === 'Flowing');
    const count = await traffic.stop();
    await second.stop();
    await route.drain(...four.flags);
    const faults = async () =>
      Object.entries(await four.read()).map(([sink, ids]) => [sink, faultsIn(ids, range(0, count))]);
    await expect.poll(faults).toEqual(four.sinks.map(({ name }) => [name, NO_FAULTS]));
  },
);

test('a slow sink falls behind at its own cursor, and catches up', async () => {
  const route = new TestRoute({
    sinks: [
      { name: 'slow', log: {} },
      { name: 'fast', kafka: { topic: '@-out' } },
    ],
  });
  await kafka().createTopic(route.input, { partitions: 3 });
  const count = 40_000;
  await kafka().produce(route.input, numbered(0, count));
  const worker = route.start('--buffer', '2Mi', '--until-idle');
  worker.child.stdout.pause();
  const { sinks } = await worker.until('the fast sink to finish', (now) => now.sinks[1]!.delivered === count);
  expect(sinks[0]!.lag).toBeGreaterThan(count / 2);

  worker.child.stdout.resume();
  expect(await worker.exit).toBe(0);
  const printed = worker.stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(JSON.parse(line).value).id);
  expect(faultsIn(printed, range(0, count))).toEqual(NO_FAULTS);
  await expect
    .poll(async () => faultsIn(await readIds(kafka(), route.topic('out')), range(0, count)))
    .toEqual(NO_FAULTS);
});

test('a dead-letter topic that cannot be written holds only what needs it', async () => {
  const route = new TestRoute({ sinks: [{ name: 'out', kafka: { topic: '@-out' } }] });
  await kafka().createTopic(route.input);
  await kafka().createTopic(route.deadLetters, { config: { 'max.message.bytes': '100' } });
  await kafka().produce(route.input, [{ value: '{' }, ...numbered(0, 10)]);
  const worker = route.start('--until-idle');
  const { message } = await worker.until('the sink', ({ sinks }) => sinks[0]!.delivered === 10);
  expect(message).toContain('the dead-letter topic refuses a letter');
  expect(await kafka().groupOffsets(route.group)).toMatchObject([{ offset: 0 }]);

  await kafka().alterTopic(route.deadLetters, { 'max.message.bytes': '100000' });
  expect(await worker.exit).toBe(0);
  await expect.poll(() => kafka().read(route.deadLetters)).toHaveLength(1);
  expect(await readIds(kafka(), route.topic('out'))).toEqual(range(0, 10));
});
