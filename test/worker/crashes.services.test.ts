import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { waitFor } from '../bed/wait.ts';
import { TestRoute, useKafka } from './harness.ts';
import { expectExactlyOnce, prioritySplit, seeded, startTraffic } from './traffic.ts';

const kafka = useKafka();
const quick = ['--session-timeout', '3s'];

test('twenty kill -9s at random moments lose nothing and repeat nothing', { timeout: 300_000 }, async () => {
  const route = new TestRoute(prioritySplit);
  await kafka().createTopic(route.input, { partitions: 4 });
  const traffic = startTraffic(kafka(), route.input);
  const random = seeded(20);
  for (let kill = 0; kill < 20; kill++) {
    // A named worker is replaced at once. Every fifth has no name, so the next must wait for its timeouts.
    const worker = route.start(...quick, ...(kill % 5 === 4 ? [] : ['--id', 'only']));
    if (kill % 4 === 1) await worker.running();
    else await worker.until('a first commit', ({ records }) => records > 0);
    await sleep(random() * 250);
    expect(await worker.stop('SIGKILL')).toBeNull();
  }
  const count = await traffic.stop();
  await route.drain(...quick);
  await expectExactlyOnce(kafka(), route, count);
});

test('workers share the partitions as they come and go, and leave cleanly on SIGTERM', async () => {
  const route = new TestRoute(prioritySplit);
  await kafka().createTopic(route.input, { partitions: 6 });
  const traffic = startTraffic(kafka(), route.input);
  const workers = [route.start(), route.start('--id', 'named'), route.start()];
  for (const worker of workers) await worker.until('a third of the work', (now) => now.partitions === 2 && now.records);

  const { members } = await kafka().describeGroup(route.group);
  expect(members.map(({ assignments }) => assignments.length)).toEqual([2, 2, 2]);
  expect(await Promise.all([workers[0]!.stop(), workers[1]!.stop()])).toEqual([0, 0]);
  expect((await kafka().describeGroup(route.group)).members).toHaveLength(1);
  await workers[2]!.until('all of the work', ({ partitions }) => partitions === 6);

  const count = await traffic.stop();
  await route.drain();
  await expectExactlyOnce(kafka(), route, count);
});

test('a worker that wakes after its partitions have moved commits nothing', async () => {
  const route = new TestRoute(prioritySplit);
  await kafka().createTopic(route.input, { partitions: 2 });
  const traffic = startTraffic(kafka(), route.input);
  const sleeper = route.start(...quick);
  await sleeper.until('a first commit', ({ records }) => records > 0);
  sleeper.child.kill('SIGSTOP');
  const heir = route.start(...quick);
  await heir.until('all of the work', ({ partitions, records }) => partitions === 2 && records > 0);
  sleeper.child.kill('SIGCONT');
  await waitFor('both to share the work', async () => (await heir.status()).partitions === 1);

  const count = await traffic.stop();
  await route.drain();
  await expectExactlyOnce(kafka(), route, count);
});

test('of two live workers with one --id, the older stops and says why', async () => {
  const route = new TestRoute(prioritySplit);
  await kafka().createTopic(route.input);
  const older = route.start('--id', 'twin');
  await older.running();
  route.start('--id', 'twin');
  expect(await older.exit).toBe(1);
  expect(older.stderr).toContain('another worker has the same --id');
});
