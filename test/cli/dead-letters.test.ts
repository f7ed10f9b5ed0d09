import { expect, it } from 'vitest';
import { filterOf } from '../../src/cli/letters/filter.ts';
import { OffsetSet } from '../../src/cli/letters/offset-set.ts';
import { UsageError } from '../../src/cli/errors.ts';
import { freePort } from '../bed/ports.ts';
import { streamroute } from './command.ts';

it.each([
  [{ reason: 'NoMatch,Broken' }, '--reason must be among Malformed'],
  [{ stage: 'triage' }, '--stage must be source/NAME'],
  [{ since: 'yesterday' }, '--since must be a time'],
  [{ until: 'latest' }, '--until must be a time'],
  [{ since: '1h', until: '2h' }, '--since must be earlier than --until'],
  [{ limit: '0' }, '--limit must be a whole number'],
])('refuses the filter %j', (options, message) => {
  expect(() => filterOf(options, 1e12)).toThrow(UsageError);
  expect(() => filterOf(options, 1e12)).toThrow(message);
});

it('takes times from --since up to, but without, --until', () => {
  const filter = filterOf({ since: '1970-01-01T01:00:01+01:00', until: '2s' }, 5000);
  expect([999, 1000, 2999, 3000].map((time) => filter.matches('', time))).toEqual([false, true, true, false]);
});

it('remembers offsets past 32 bits, each in its own partition', () => {
  const offsets = [0, 7, 8, 8191, 8192, 2 ** 32 + 1, 2 ** 52 + 3];
  const set = new OffsetSet();
  for (const offset of offsets) set.add(1, offset);
  const near = new Set(offsets.flatMap((offset) => [offset, offset + 1]));
  expect([...near].filter((offset) => set.has(1, offset))).toEqual(offsets);
  expect(offsets.filter((offset) => set.has(0, offset))).toEqual([]);
});

it.each(['dead-letters', 'redrive'])('%s says plainly that Kafka cannot be reached', async (command) => {
  const port = await freePort();
  const { status, stderr } = await streamroute([
    command,
    'examples/orders/route.yaml',
    '--brokers',
    `127.0.0.1:${port}`,
  ]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/^cannot reach Kafka at 127\.0\.0\.1:\d+: .*--brokers\n$/);
});
