import { expect, test } from 'vitest';
import type { Worker } from '../../src/operator/health.ts';
import { buildStatus } from '../../src/operator/status.ts';
import { observation, worker } from './fixtures.ts';

const NOW = new Date('2026-01-31T00:01:00Z');
const sink = (name: string, state: 'Flowing' | 'Held' | 'Suspended') => ({ name, state, lag: 0, delivered: 0 });
const readySince = (time: string) => ({
  conditions: [{ type: 'Ready', status: 'True', lastTransitionTime: new Date(`2026-01-31T${time}Z`) }],
});
const noTopic = { partitions: 0, message: 'no such topic' };

test.each<[string, Worker[], string]>([
  ['its only sink held', [worker({ sinks: [sink('a', 'Held')] })], 'SinkHeld'],
  [
    'one sink held and the other suspended',
    [worker({ sinks: [sink('a', 'Held'), sink('b', 'Suspended')] })],
    'SinkHeld',
  ],
  ['a sink that flows', [worker({ sinks: [sink('a', 'Held'), sink('b', 'Flowing')] })], 'Running'],
  ['its only sink suspended', [worker({ sinks: [sink('a', 'Suspended')] })], 'Running'],
  ['no source topic', [worker(noTopic)], 'WorkerWarning'],
  ['one of its source topics', [worker(noTopic), worker({ ...noTopic, partitions: 1 })], 'Running'],
  ['a pattern that matches nothing yet', [worker({ partitions: 0 })], 'Running'],
  ['a worker that is yet to report', [worker(undefined, readySince('00:00:59'))], 'Checking'],
  ['a report from before its worker was ready', [worker({ phase: 'Starting' }, readySince('00:00:59'))], 'Checking'],
  ['a sink that is still connecting', [worker({ connecting: true }, readySince('00:00:59'))], 'Checking'],
  ['a worker that cannot be reached', [worker(undefined, readySince('00:00:00'))], 'Running'],
  ['such a worker, on a node whose clock is ahead', [worker(undefined, readySince('05:00:00'))], 'Running'],
])('a new route with %s', (_, workers, reason) => {
  const seen = observation(workers);
  const status = reason === 'Running' ? 'True' : 'False';
  expect(buildStatus(seen, NOW).conditions![0]).toMatchObject({ type: 'Ready', status, reason });

  const route = { ...seen.route, status: buildStatus(observation([worker({})]), NOW) };
  expect(buildStatus({ ...seen, route }, NOW).conditions![0]!.status, 'one that is ready stays so').toBe('True');
});
