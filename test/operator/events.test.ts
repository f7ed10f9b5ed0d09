import { expect, test } from 'vitest';
import type { RouteStatus } from '../../src/api/status.ts';
import { noticesOf, type Settled, settledAt } from '../../src/operator/events.ts';

const TIME = '2026-01-31T00:00:00Z';

function status(
  type: string,
  parts: Partial<RouteStatus> = {},
  reason = 'Progressing',
  message = 'words',
): RouteStatus {
  const condition = { type, status: 'True', reason, message, observedGeneration: 1, lastTransitionTime: TIME } as const;
  return { observedGeneration: 1, readyReplicas: 1, ...revision(1), conditions: [condition], ...parts };
}
const revision = (generation: number) => ({ revision: { hash: `${generation}`, generation } });
const sink = (state: string, message?: string) => ({ sinks: [{ name: 'db', state, message }] });
const scaled = (workers: number, readyReplicas = workers, reason = 'Idle') => ({
  readyReplicas,
  autoscale: { workers, reason, message: 'why', since: TIME },
});

/** What is told of a route that goes through these statuses. */
function told(...statuses: RouteStatus[]) {
  let settled: Settled | undefined;
  return statuses.slice(1).flatMap((next, at) => {
    settled = settledAt(statuses[at]) ?? settled;
    return noticesOf(statuses[at], next, settled).map(({ reason, note }) => `${reason}: ${note}`);
  });
}

const ready = status('Ready');

test.each<[string, RouteStatus[], string[]]>([
  [
    'a first rollout',
    [{ observedGeneration: -1 }, status('Reconciling'), status('Reconciling', {}, 'Checking'), ready],
    ['RolloutStarted: Rolling out revision 1', 'RolloutFinished: Revision 1 is rolled out'],
  ],
  [
    'a rollout that another leader began',
    [status('Reconciling', revision(2)), status('Ready', revision(2))],
    ['RolloutFinished: Revision 2 is rolled out'],
  ],
  ['a change of lag', [ready, status('Ready', { lag: 5 })], []],
  ['a replaced worker', [ready, status('Reconciling', { readyReplicas: 0 }), ready], []],
  [
    'scaling by hand',
    [ready, status('Reconciling', { readyReplicas: 2 }), status('Ready', { readyReplicas: 3 })],
    ['ScaledUp: Scaled from 1 to 3'],
  ],
  [
    'autoscaling',
    [status('Ready', scaled(2)), status('Reconciling', scaled(0, 2)), status('Ready', scaled(0))],
    ['ScaledDown: why'],
  ],
  [
    'a look around at zero',
    [
      status('Ready', scaled(0)),
      status('Degraded', scaled(0, 1, 'Looking'), 'WorkerWarning'),
      status('Ready', scaled(0)),
    ],
    [],
  ],
  [
    'two bad edits, undone',
    [ready, ...['a', 'a', 'b'].map((message) => status('Stalled', {}, 'InvalidSpec', message)), ready],
    ['Stalled: a', 'Stalled: b'],
  ],
  [
    'a fault whose words change',
    [ready, status('Reconciling', {}, 'Crashed', 'a'), status('Reconciling', {}, 'Crashed', 'b')],
    ['Crashed: a'],
  ],
  [
    'an outage of a sink',
    [sink('Flowing'), sink('Held', 'down'), sink('Held', 'still down'), sink('Flowing')].map((each) =>
      status('Ready', each),
    ),
    ['SinkHeld: Sink db is held: down', 'SinkFlowing: Sink db flows again'],
  ],
])('the events of %s', (_, statuses, events) => {
  expect(told(...statuses)).toEqual(events);
});
