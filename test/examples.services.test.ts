import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { checkout } from './bed/checkout.ts';
import { jsonLines } from './cli/command.ts';
import { scratchFolder, useKafka, WorkerProcess } from './worker/harness.ts';

const kafka = useKafka();
const examples = join(checkout, 'examples');

test('the taxi routes run as shipped, and the second resumes with the rides that were under way', async () => {
  const volumes = scratchFolder();
  const reports = join(volumes, 'reports');
  mkdirSync(reports);
  const start = (example: string, ...flags: string[]) => {
    const route = join(examples, example, 'route.yaml');
    return new WorkerProcess(['run', route, '--brokers', inject('kafka'), '--volumes', volumes, ...flags]);
  };
  const speedsAfter = async (rows: string[]) => {
    await kafka().produce(
      'rides',
      rows.map((value, at) => ({ value, partition: at % 2 })),
    );
    expect(await start('taxi-cleanse', '--until-idle').exit).toBe(0);
    const worker = start('taxi-speed', '--until-idle');
    expect(await worker.exit).toBe(0);
    return jsonLines(worker.stdout)
      .map(({ value }) => JSON.parse(value))
      .toSorted(byRide);
  };
  await kafka().createTopic('rides', { partitions: 2 });
  await kafka().createTopic('cleansedRides', { partitions: 2 });
  const rows = readFileSync(join(examples, 'taxi-cleanse/input.csv'), 'utf8').trimEnd().split('\n');

  // The first part leaves the START of ride 102 and the END of ride 105 waiting.
  const before = await speedsAfter(rows.slice(0, 7));
  expect(before).toEqual([{ rideId: 101, mph: 12 }]);
  const after = await speedsAfter(rows.slice(7));
  expect(after).toEqual([
    { rideId: 102, mph: 20 },
    { rideId: 105, mph: 15 },
    { rideId: 106, mph: null },
    { rideId: 108, mph: 9.5 },
  ]);

  const files = readdirSync(join(reports, 'speeds')).filter((name) => !name.startsWith('.'));
  const written = files.flatMap((name) => jsonLines(readFileSync(join(reports, 'speeds', name), 'utf8')));
  expect(written.toSorted(byRide)).toEqual([...before, ...after]);
  expect((await kafka().groupOffsets('rideSpeedGroup')).map(({ topic }) => topic)).toContain('cleansedRides');
});

function byRide(a: { rideId: number }, b: { rideId: number }) {
  return a.rideId - b.rideId;
}
