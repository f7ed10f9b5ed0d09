import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { ApiKey, startProxy } from '../bed/proxy.ts';
import { waitFor } from '../bed/wait.ts';
import { jsonLines, streamroute } from '../cli/command.ts';
import { TestRoute, useKafka, type WorkerProcess } from './harness.ts';
import { metricsOf, topicOf } from './state-harness.ts';
import { PARTITIONS, ridesRoute, startRides } from './state-rides.ts';
import { range, seeded } from './traffic.ts';

const kafka = useKafka();
const lineOf = ({ key, value }: { key: string | null; value: string | null }) => `${key} ${value}`;

/** What `preview` makes of the route's input, for each sink. */
async function previewOf(route: TestRoute) {
  const file = join(route.folder, 'input.jsonl');
  const lines = (await kafka().read(route.input)).map(({ partition, offset, timestamp: ts, value: payload }) =>
    JSON.stringify({ topic: route.input, partition, offset, ts, payload }),
  );
  writeFileSync(file, lines.join('\n'));
  const { status, stdout, stderr } = await streamroute([
    'preview',
    route.file,
    file,
    '--records',
    'kcat',
    '-o',
    'json',
  ]);
  expect(status, stderr).toBe(0);
  const results = jsonLines(stdout);
  return (sink: string) => results.filter((result) => result.sink === sink).map(lineOf);
}

/** Counts and a few samples, since a failure would otherwise print thousands of lines. */
function differences(found: readonly string[], wanted: readonly string[]) {
  const [foundSet, wantedSet] = [new Set(found), new Set(wanted)];
  return {
    surplus: found.length - wanted.length,
    lost: wanted.filter((line) => !foundSet.has(line)).slice(0, 3),
    astray: found.filter((line) => !wantedSet.has(line)).slice(0, 3),
  };
}

/** Returns once every partition of the rule's state topic has lost a committed record to the cleaner. */
async function compact(route: TestRoute, rule: string) {
  const topic = await topicOf(kafka(), route, rule, 'state');
  const before = await kafka().read(topic);
  await kafka().alterTopic(topic, { 'segment.ms': 500, 'min.cleanable.dirty.ratio': 0.01, 'min.compaction.lag.ms': 0 });
  await waitFor(`the state of ${rule} to be compacted`, async () => {
    const left = new Set((await kafka().read(topic)).map(({ partition, offset }) => `${partition}/${offset}`));
    const gone = before.filter(({ partition, offset }) => !left.has(`${partition}/${offset}`));
    return new Set(gone.map(({ partition }) => partition)).size === PARTITIONS;
  });
  // The broker is shared, and need not roll and clean these segments for ever.
  await kafka().alterTopic(topic, { 'segment.ms': 86_400_000 });
}

/** Every sink has what `preview` gives, once, and in order for each key. */
async function expectAsPreviewed(route: TestRoute, counts: Record<string, number>) {
  const previewed = await previewOf(route);
  for (const [sink, count] of Object.entries(counts)) expect(previewed(sink).length, sink).toBe(count);
  for (const { name } of ridesRoute.sinks) {
    const found = async () => differences((await kafka().read(route.topic(name))).map(lineOf), previewed(name));
    await expect.poll(found, { message: name }).toEqual({ surplus: 0, lost: [], astray: [] });
  }
  expect(await kafka().read(route.deadLetters)).toEqual([]);

  for (const [sink, field] of [
    ['totals', 'starts'],
    ['windows', 'windowStart'],
  ] as const) {
    const last = new Map<string | null, string | number>();
    const outOfOrder = (await kafka().read(route.topic(sink))).filter(({ key, value }) => {
      const [before, now] = [last.get(key), JSON.parse(value!)[field]];
      last.set(key, now);
      return before !== undefined && now <= before;
    });
    expect(outOfOrder, sink).toEqual([]);
  }
}

async function working(worker: WorkerProcess) {
  const before = (await worker.running()).sinks;
  await worker.until('more results', ({ sinks }) => sinks.every((sink, at) => sink.delivered > before[at]!.delivered));
}

const sharing = (worker: WorkerProcess) =>
  worker.until('a share of the state', ({ rules }) => rules?.some(({ entries }) => entries > 0));

test("results equal preview's through kill -9s, scaling and compaction", { timeout: 300_000 }, async () => {
  const route = new TestRoute(ridesRoute);
  await kafka().createTopic(route.input, { partitions: PARTITIONS });
  const rides = startRides(kafka(), route.input);
  const random = seeded(6);
  const start = (id: string) => route.start('--id', id, '--session-timeout', '3s');
  const kill = async (worker: WorkerProcess) => {
    await sleep(random() * 250);
    expect(await worker.stop('SIGKILL')).toBeNull();
  };

  for (const round of range(0, 4)) {
    const doomed = start('a');
    // One dies as soon as it has joined.
    await (round === 2 ? doomed.running() : working(doomed));
    await kill(doomed);
  }

  const [first, second, third] = [start('a'), start('b'), start('c')];
  await Promise.all([first, second, third].map(sharing));
  await kill(second);
  const heir = start('b');
  await sharing(heir);
  expect(await third.stop()).toBe(0);
  await kill(heir);
  await waitFor('one worker to be left', async () => (await kafka().describeGroup(route.group)).members.length === 1);
  await working(first);

  await Promise.all(ridesRoute.rules.map(({ name }) => compact(route, name)));
  await kill(first);
  const restored = start('a');
  await working(restored);
  await kill(restored);
  const counts = await rides.stop();
  await route.drain('--id', 'a');
  await expectAsPreviewed(route, counts);
});

test('state follows the checkpoint when commits or their replies are lost, and when a frozen worker wakes', async () => {
  const proxy = await startProxy(inject('kafka'));
  onTestFinished(() => proxy.stop());
  const route = new TestRoute(ridesRoute, proxy.address);
  await kafka().createTopic(route.input, { partitions: PARTITIONS });
  const rides = startRides(kafka(), route.input);
  const sleeper = route.start('--session-timeout', '3s');
  await working(sleeper);
  for (const verdict of ['cut', 'drop-reply'] as const) {
    const recoveries = async () => (await metricsOf(sleeper)).recoveries_total!;
    const before = await recoveries();
    proxy.onRequest = ({ apiKey }) => (apiKey === ApiKey.EndTxn ? verdict : 'pass');
    await waitFor('a recovery', async () => (await recoveries()) > before);
    proxy.onRequest = () => {};
    await working(sleeper);
  }

  sleeper.child.kill('SIGSTOP');
  const heir = route.start('--session-timeout', '3s');
  await working(heir);
  sleeper.child.kill('SIGCONT');
  await waitFor('both to be members', async () => (await kafka().describeGroup(route.group)).members.length === 2);
  await heir.stop();
  await working(sleeper);
  const counts = await rides.stop();
  await sleeper.stop();
  await route.drain();
  await expectAsPreviewed(route, counts);
});
