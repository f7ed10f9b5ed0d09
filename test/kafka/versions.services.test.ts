import { expect, onTestFinished, test } from 'vitest';
import { connectClient } from '../bed/client.ts';
import { startKafka } from '../bed/kafka.ts';
import { TestRoute } from '../worker/harness.ts';
import { expectExactlyOnce, numbered, prioritySplit } from '../worker/traffic.ts';

async function start(version: string) {
  const broker = await startKafka({ version });
  onTestFinished(() => broker.stop());
  return broker.bootstrap;
}

test('a route runs on Kafka 3.9, and keeps to its older setting for timestamps', async () => {
  const address = await start('3.9.1');
  const kafka = await connectClient(address);
  onTestFinished(() => kafka.close());
  const timely = { name: 'timely', kafka: { topic: '@-timely' } };
  const route = new TestRoute(prioritySplit, address);
  await kafka.createTopic(route.input, { partitions: 2 });
  await kafka.produce(route.input, numbered(0, 1000));
  await route.drain();
  await expectExactlyOnce(kafka, route, 1000);

  const strict = new TestRoute({ sinks: [timely] }, address);
  await kafka.createTopic(strict.input);
  await kafka.createTopic(strict.topic('timely'), { config: { 'message.timestamp.difference.max.ms': '3600000' } });
  await kafka.produce(strict.input, [{ value: '1', timestamp: 1000 }, { value: '2' }]);
  await strict.drain();
  await expect.poll(() => kafka.read(strict.topic('timely'))).toMatchObject([{ value: '2' }]);
  await expect.poll(() => kafka.read(strict.deadLetters)).toMatchObject([{ value: '1' }]);
});

test('Kafka 3.0 is refused with what it lacks', async () => {
  const route = new TestRoute(prioritySplit, await start('3.0.2'));
  const refusal = 'does not offer Metadata version 12 or Fetch version 13; Kafka 3.1 or later is needed';
  const once = route.start('--until-idle');
  const { message } = await route.start().until('the stall', ({ phase }) => phase === 'Stalled');
  expect(message).toContain(refusal);
  expect(await once.exit).toBe(1);
  expect(once.stderr).toContain(refusal);
  expect(once.stderr).not.toContain('    at ');
});
