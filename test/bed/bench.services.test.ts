import { expect, inject, onTestFinished, test } from 'vitest';
import { figuresOf } from '../../bench/figures.ts';
import { prepareWitness } from '../../bench/witness.ts';
import { priority } from '../../bench/workloads/priority/workload.ts';
import { connectClient } from './client.ts';
import { uniqueName } from './wait.ts';

test("the benchmark's rate leaves out start-up, and its CPU time includes it", () => {
  const samples = [
    { seconds: 5, records: 0, cpuSeconds: 4, peakMiB: 50 },
    { seconds: 6, records: 500_000, cpuSeconds: 5, peakMiB: 80 },
    { seconds: 9, records: 2_000_000, cpuSeconds: 8, peakMiB: 90 },
    { seconds: 10, records: 2_000_006, cpuSeconds: 9, peakMiB: 95 },
  ];
  expect(figuresOf(samples, 2_000_000)).toEqual({
    recordsPerSecond: expect.closeTo(500_000),
    steadySeconds: expect.closeTo(2.8),
    cpuPerMillion: 4,
    peakMiB: 95,
    firstOutput: 6,
  });
});

test("the benchmark's check names each kind of wrong output", async () => {
  const kafka = await connectClient(inject('kafka'));
  onTestFinished(() => kafka.close());
  const witness = await prepareWitness(priority, inject('kafka'));
  const input = uniqueName('bench');
  const topicOf = (value: string | null) => `${input}-${JSON.parse(value ?? '').priority.toLowerCase()}`;
  const outputs = priority.outputs.map((output) => `${input}-${output}`);
  for (const topic of [input, ...outputs]) await kafka.createTopic(topic);
  await witness.load(input, 10);
  const records = await kafka.read(input);
  for (const topic of outputs) {
    await kafka.produce(
      topic,
      records.filter(({ value }) => topicOf(value) === topic),
    );
  }
  expect(await witness.faults(outputs, 10)).toEqual([]);

  const stray = records.find(({ value }) => topicOf(value).endsWith('major'));
  await kafka.produce(`${input}-minor`, [{ key: stray?.key, value: '{}' }]);
  expect(await witness.faults(outputs, 12)).toEqual([
    '2 missing',
    '1 repeated',
    '1 misrouted',
    '1 altered',
    '1 reordered',
  ]);
});
