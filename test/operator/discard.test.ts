import { expect, test } from 'vitest';
import type { RouteStatus } from '../../src/api/status.ts';
import { awaitingDiscard, discardNeeded } from '../../src/operator/discard.ts';
import { buildStatus } from '../../src/operator/status.ts';
import { observation, storedRoute, worker } from './fixtures.ts';

const NOW = new Date();
const reporting = (state: 'Flowing' | 'Held' | 'Suspended') =>
  worker({ sinks: [{ name: 'out', state, lag: 9, delivered: 0 }] });
const statusWith = (state: Parameters<typeof reporting>[0]) => buildStatus(observation([reporting(state)]), NOW);
const edited = (status: RouteStatus, spec: object = {}) => ({
  ...storedRoute(2, { sinks: [{ name: 'renamed', log: {} }], ...spec }),
  status,
});

test.each([
  ['Held', [], ['out']],
  ['Suspended', [], ['out']],
  ['Held', ['other'], ['out']],
  ['Held', ['out'], []],
  ['Flowing', [], []],
] as const)('renaming a %s sink, with discard %j, waits for %j', (state, discard, names) => {
  expect(awaitingDiscard(edited(statusWith(state), { discard }))).toEqual(names);
});

test('a sink that flows again still stalls the edit, until it is discarded or put back', () => {
  const route = edited(statusWith('Held'));
  const names = awaitingDiscard(route);
  const stalled = { route, awaitingDiscard: names, obstacle: discardNeeded(names) };
  const status = buildStatus(observation([reporting('Flowing')], stalled), NOW);
  expect(status.message).toContain('add out to spec.discard');
  expect(awaitingDiscard(edited(status))).toEqual(['out']);
  expect(awaitingDiscard(edited(status, { discard: ['out'] }))).toEqual([]);
  expect(awaitingDiscard({ ...storedRoute(3), status })).toEqual([]);
});

test('a held sink is remembered while no worker runs, and forgotten once it is discarded', () => {
  const atZero = { ...storedRoute(2, { replicas: 0 }), status: statusWith('Held') };
  const status = buildStatus(observation([], { route: atZero }), NOW);
  expect(status.sinks).toEqual([{ name: 'out', state: 'Held' }]);
  expect(awaitingDiscard(edited(status))).toEqual(['out']);
  const route = edited(status, { discard: ['out'], replicas: 0 });
  expect(buildStatus(observation([], { route }), NOW)).not.toHaveProperty('sinks');
});
