import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { ApiKey, startProxy } from '../../bed/proxy.ts';
import { waitFor } from '../../bed/wait.ts';
import { json, notesOf, TestRoute, useKafka } from '../../worker/harness.ts';
import { range } from '../../worker/traffic.ts';
import { filesSink, startThrough, TestVolume } from './volume.ts';

const kafka = useKafka();
const QUICK = ['--session-timeout', '3s'];

async function setUp(block: object = {}) {
  const route = new TestRoute(filesSink(block));
  const volume = new TestVolume();
  await kafka().createTopic(route.input);
  const send = (from: number, to: number, pad = '') =>
    kafka().produce(route.input, json(...range(from, to).map((id) => ({ to: id % 2 ? 'odd' : 'even', id, pad }))));
  return { route, volume, send, flags: [...volume.flags, ...QUICK] };
}

function startToStopAt(route: TestRoute, flags: string[], point: Record<string, string>) {
  const preload = new URL('stop-at.mjs', import.meta.url);
  preload.search = new URLSearchParams(point).toString();
  vi.stubEnv('NODE_OPTIONS', `--import=${preload.href}`);
  const worker = route.start(...flags);
  vi.unstubAllEnvs();
  return { worker, stopped: waitFor('the stopping point', () => worker.stderr.includes('at the stopping point')) };
}

function expectOnce(volume: TestVolume, count: number) {
  expect(volume.ids('even')).toEqual(range(0, count).filter((id) => id % 2 === 0));
  expect(volume.ids('odd')).toEqual(range(0, count).filter((id) => id % 2 === 1));
}

// The first manifest is the claim, the second has the first batch, and the third the second, which fills files.
test.for([
  ['after the sync, before the manifest', { call: 'link', when: 'before', path: '03\\.json' }, 0],
  ['after the manifest, before the renames', { call: 'link', when: 'after', path: '03\\.json' }, 0],
  ['between two renames', { call: 'rename', when: 'after', path: 'even' }, 1],
] as const)('a worker killed %s loses and repeats nothing', async ([, point, visible]) => {
  const { route, volume, send, flags } = await setUp({ roll: { size: '1k' } });
  await send(0, 10);
  const { worker, stopped } = startToStopAt(route, flags, { ...point, signal: 'SIGKILL' });
  await worker.until('the first batch', ({ sinks }) => sinks[0]!.delivered === 10);
  await send(10, 200);
  await stopped;
  await worker.exit;
  expect(Math.sign(volume.files('even').length)).toBe(visible);
  expect(volume.hidden('parts').length).toBeGreaterThan(2);

  await route.drain(...flags);
  expectOnce(volume, 200);
  expect(volume.hidden('parts')).toEqual([]);
});

test("a worker killed after the manifest, before Kafka's commit, still gives the batch's dead letters", async () => {
  const { route, volume, send, flags } = await setUp({ compression: 'gzip' });
  const proxy = await startProxy(inject('kafka'));
  onTestFinished(() => proxy.stop());
  await send(0, 10);
  const worker = route.start(...flags, '--brokers', proxy.address);
  await expect.poll(async () => (await kafka().groupOffsets(route.group))[0]?.offset).toBe(10);
  proxy.onRequest = ({ apiKey }) => (apiKey === ApiKey.EndTxn ? 'silence' : 'pass');
  const faulty = json({ to: '..', id: -1 }, { id: -2 });
  await kafka().produce(route.input, [...json({ to: 'even', id: 10 }), ...faulty, ...json({ to: 'odd', id: 11 })]);
  await waitFor('the manifest', () =>
    volume
      .hidden('manifests')
      .some((path) => path.endsWith('.json') && JSON.parse(readFileSync(path, 'utf8')).progress.offset === 14),
  );
  await worker.stop('SIGKILL');

  await route.drain(...flags);
  expectOnce(volume, 12);
  expect(volume.files('even')).toHaveLength(1);
  await expect
    .poll(async () =>
      (await kafka().read(route.deadLetters)).map(notesOf).map(({ offset, reason }) => [offset, reason]),
    )
    .toEqual([
      ['11', 'InvalidDestination'],
      ['12', 'ExpressionFailed'],
    ]);
});

test.for([
  ['with a file open, about to write', { call: 'open', when: 'after', path: 'parts/.* r\\+' }],
  ['about to publish a manifest', { call: 'link', when: 'before', path: '03\\.json' }],
] as const)('a worker paused %s does no harm when it wakes', async ([, point]) => {
  const { route, volume, send, flags } = await setUp();
  await send(0, 10);
  const { worker, stopped } = startToStopAt(route, flags, { ...point, signal: 'SIGSTOP' });
  await worker.until('the first batch', ({ sinks }) => sinks[0]!.delivered === 10);
  await send(10, 20);
  await stopped;

  // The successor writes other bytes for the same records, so that a late write into its files would show.
  const rules = [{ name: 'marked', map: { set: { by: "'the successor'" } } }];
  route.edit({ rules, ...filesSink({}, { from: ['marked'] }) });
  await send(20, 30);
  await route.drain(...flags);
  expectOnce(volume, 30);
  const finished = [volume.texts('even'), volume.texts('odd')];

  worker.child.kill('SIGCONT');
  await send(30, 40);
  await expect.poll(async () => (await kafka().groupOffsets(route.group))[0]?.offset).toBe(40);
  await worker.stop();
  expect([volume.texts('even'), volume.texts('odd')]).toEqual(finished);
  await route.drain(...flags);
  expectOnce(volume, 40);
  expect(volume.hidden('parts')).toEqual([]);
});

test('a full disk holds the sink, which goes on by itself when there is room', async () => {
  const { route, volume, send, flags } = await setUp({ roll: { idle: '2s' } });
  const mount = `mount -t tmpfs -o size=1m tmpfs ${volume.root} && exec "$0" "$@"`;
  startThrough(route, `unshare --map-root-user --mount sh -c '${mount}'`);
  await send(0, 10);
  const worker = route.start(...flags);
  await worker.until('the first batch', ({ sinks }) => sinks[0]!.delivered === 10);
  const mounted = new TestVolume(`/proc/${worker.child.pid}/root${volume.parent}`);
  const ballast = join(mounted.root, 'ballast');
  writeFileSync(ballast, Buffer.alloc(900_000));

  await send(10, 400, 'x'.repeat(1000));
  const { sinks } = await worker.until('the hold', (now) => now.sinks[0]!.state === 'Held');
  expect(sinks[0]!.message).toMatch(/the claim data is full; free some space or enlarge it \(ENOSPC/);
  rmSync(ballast);
  await expect.poll(() => mounted.ids('even').length + mounted.ids('odd').length).toBeGreaterThanOrEqual(400);
  expectOnce(mounted, 400);
  expect(await kafka().read(route.deadLetters)).toEqual([]);
});
