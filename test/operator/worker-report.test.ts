import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import {
  fetchWorkerStatus,
  hasDeadLetterRun,
  MAX_STATUS_BYTES,
  nextReport,
  type WorkerReport,
} from '../../src/operator/worker-report.ts';
import { workerStatus } from './fixtures.ts';

async function fetchFrom(answer: (response: ServerResponse) => unknown, timeoutMs = 10_000) {
  const server = createServer((_, response) => void answer(response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return fetchWorkerStatus('127.0.0.1', (server.address() as AddressInfo).port, timeoutMs);
}

test('a status is read', async () => {
  const status = workerStatus({ lag: 3 });
  expect(await fetchFrom((response) => response.end(JSON.stringify(status)))).toEqual(status);
});

test.each<[string, (response: ServerResponse) => unknown, RegExp]>([
  ['too long', (response) => response.write(' '.repeat(MAX_STATUS_BYTES + 1)), /longer than/],
  ['a redirect', (response) => response.writeHead(302, { location: '/status' }).end(), /answered 302/],
  ['of another shape', (response) => response.end('{"version":2}'), /version/],
])('an answer that is %s is refused', async (_, answer, message) => {
  await expect(fetchFrom(answer)).rejects.toThrow(message);
});

test('an answer that never starts or never ends is given up', async () => {
  await expect(fetchFrom(() => {}, 100)).rejects.toThrow(/abort/);
  await expect(fetchFrom((response) => response.write('{'), 100)).rejects.toThrow(/abort/);
});

// Each poll is [seconds, records, dead letters].
test.each([
  [
    'many dead letters',
    [
      [0, 0, 0],
      [5, 100, 10],
    ],
    true,
  ],
  [
    'a few',
    [
      [0, 0, 0],
      [5, 9, 9],
    ],
    false,
  ],
  [
    'a small share',
    [
      [0, 0, 0],
      [5, 10_000, 100],
    ],
    false,
  ],
  [
    'over a minute ago',
    [
      [0, 0, 0],
      [5, 100, 100],
      [62, 100, 100],
    ],
    false,
  ],
  [
    'since a restart',
    [
      [0, 5000, 500],
      [5, 0, 0],
      [10, 50, 50],
    ],
    true,
  ],
])('a run of dead letters: %s', (_, polls, isRun) => {
  let report: WorkerReport | undefined;
  for (const [seconds, records, deadLetters] of polls) {
    report = nextReport(report, workerStatus({ records, deadLetters }), seconds! * 1000);
  }
  expect(hasDeadLetterRun([report!])).toBe(isRun);
});
