import { expect, inject, onTestFinished, test } from 'vitest';
import { freePort } from '../bed/ports.ts';
import { ApiKey, startProxy, type Verdict } from '../bed/proxy.ts';
import { waitFor } from '../bed/wait.ts';
import { TestRoute, useKafka } from './harness.ts';
import { expectExactlyOnce, numbered, prioritySplit, startTraffic } from './traffic.ts';

const kafka = useKafka();

async function proxied(port = 0) {
  const proxy = await startProxy(inject('kafka'), { port });
  onTestFinished(() => proxy.stop());
  return proxy;
}

test('requests and replies lost at every step lose nothing and repeat nothing', async () => {
  const proxy = await proxied();
  const route = new TestRoute(prioritySplit, proxy.address);
  await kafka().createTopic(route.input, { partitions: 3 });
  const traffic = startTraffic(kafka(), route.input);
  const worker = route.start();
  await worker.until('a first commit', ({ records }) => records > 0);

  const steps = [
    'Fetch',
    'Produce',
    'AddPartitionsToTxn',
    'AddOffsetsToTxn',
    'TxnOffsetCommit',
    'EndTxn',
    'Heartbeat',
  ] as const;
  const verdicts: Verdict[] = ['cut', 'drop-reply', 'cut-reply'];
  const faults = steps.flatMap((step) => verdicts.map((verdict) => ({ apiKey: ApiKey[step], verdict })));
  for (const fault of [...faults, { apiKey: ApiKey.Produce, verdict: 'silence' as const }]) {
    await new Promise<void>((struck) => {
      proxy.onRequest = ({ apiKey }) => {
        if (apiKey !== fault.apiKey) return 'pass';
        proxy.onRequest = () => {};
        struck();
        return fault.verdict;
      };
    });
    const { records } = await worker.status();
    await worker.until(`progress after ${JSON.stringify(fault)}`, (now) => now.records > records);
  }

  const count = await traffic.stop();
  await route.drain();
  await expectExactlyOnce(kafka(), route, count);
});

test('a commit from before a rebalance is refused by its generation', async () => {
  const proxy = await proxied();
  // The long interval makes for a long transaction timeout, so only the generation can stop this commit.
  const route = new TestRoute({ ...prioritySplit, commitInterval: '1m' });
  await kafka().createTopic(route.input);
  const zombie = route.start('--brokers', proxy.address, '--session-timeout', '2s');
  await zombie.running();
  route.edit(prioritySplit);
  const heir = route.start();
  await heir.until('a place with no partition', ({ phase, partitions }) => phase === 'Running' && partitions === 0);
  await zombie.until('its partition again', ({ partitions }) => partitions === 1);

  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  let routed = false;
  let held = false;
  proxy.onRequest = ({ apiKey, frame }) => {
    // The commit that takes the partition may be still to come, and that is not the one to hold.
    if (apiKey === ApiKey.Produce && !frame.includes('.checkpoints')) routed = true;
    if (apiKey === ApiKey.TxnOffsetCommit && routed) held = true;
    return held ? released : undefined;
  };
  await kafka().produce(route.input, numbered(0, 500), { config: { 'batch.size': '1000000', 'linger.ms': '1000' } });
  await waitFor('the commit to be on its way', () => held);
  await heir.until('the same records', ({ records }) => records === 500);
  release();
  await zombie.until('the loss of its partition', ({ partitions }) => partitions === 0);
  await expectExactlyOnce(kafka(), route, 500);
});

test('an unreachable broker gets one clear line, quiet retries, and then the work is done', async () => {
  const port = await freePort();
  const route = new TestRoute(prioritySplit, `127.0.0.1:${port}`);
  await kafka().createTopic(route.input);
  await kafka().produce(route.input, numbered(0, 100));
  const worker = route.start();
  await waitFor('five retries', async () =>
    /recoveries_total ([5-9]|\d\d)/.test(await (await worker.get('/metrics')).text()),
  );

  const message = `cannot reach Kafka at 127.0.0.1:${port}: connection refused; check the address, and that the broker is up`;
  expect(worker.logs().map(({ msg }) => msg)).toEqual(['listening', message]);
  expect(await worker.status()).toMatchObject({ phase: 'Starting', message });
  expect([(await worker.get('/healthz')).status, (await worker.get('/readyz')).status]).toEqual([200, 503]);

  await proxied(port);
  await worker.until('the records', ({ records }) => records === 100);
  expect((await worker.get('/readyz')).status).toBe(200);
  await expectExactlyOnce(kafka(), route, 100);
});

test('SIGTERM ends a worker that has never reached its broker', async () => {
  const worker = new TestRoute(prioritySplit, `127.0.0.1:${await freePort()}`).start();
  await worker.until('the complaint', ({ message }) => message);
  expect(await worker.stop()).toBe(0);
});

test('while the broker takes no output, reading stops at the byte budget', async () => {
  const proxy = await proxied();
  const route = new TestRoute(
    { sinks: [{ name: 'out', kafka: { topic: '@-out', compression: 'none' } }] },
    proxy.address,
  );
  await kafka().createTopic(route.input);
  const value = JSON.stringify('x'.repeat(10_000));
  await kafka().produce(
    route.input,
    Array.from({ length: 2000 }, () => ({ value })),
  );

  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const counts = { fetches: 0, quietBeats: 0 };
  proxy.onRequest = ({ apiKey, frame }) => {
    if (apiKey === ApiKey.Fetch) Object.assign(counts, { fetches: counts.fetches + 1, quietBeats: 0 });
    if (apiKey === ApiKey.Heartbeat) counts.quietBeats++;
    return apiKey === ApiKey.Produce && frame.length > 10_000 ? released : undefined;
  };
  const worker = route.start('--buffer', '2Mi', '--until-idle');
  await waitFor('fetching to rest', () => counts.fetches > 3 && counts.quietBeats >= 3);
  // Each fetch is at most a quarter of a mebibyte here, so all twenty megabytes would take eighty.
  expect(counts.fetches).toBeLessThan(16);
  release();
  expect(await worker.exit).toBe(0);
  await expect.poll(async () => (await kafka().read(route.topic('out'))).length, { timeout: 20_000 }).toBe(2000);
});
