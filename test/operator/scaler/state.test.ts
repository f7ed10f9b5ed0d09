import { expect, test } from 'vitest';
import { autoscale } from '../../../src/api/autoscale.ts';
import type { Scaling } from '../../../src/api/status.ts';
import type { WorkerRuleStatus } from '../../../src/api/worker-status.ts';
import { nextRevision } from '../../../src/operator/revision.ts';
import { nextScaling, routeTiming } from '../../../src/operator/scaler/index.ts';
import { nextReport, type WorkerReport } from '../../../src/operator/worker-report.ts';
import { observation, ruleStatus, storedRoute, TOTALS, worker, workerStatus } from '../fixtures.ts';

const MIB = 2 ** 20;
const route = storedRoute(1, { rules: [TOTALS], autoscale: autoscale.parse({ min: 0, max: 12 }) });
const revision = nextRevision(route, undefined);

/** The first other number that the scaler wants within 15 minutes, of workers that all report the same. */
function resized(count: number, rule: Partial<WorkerRuleStatus>, backlog: number) {
  const since = new Date(0).toISOString();
  let scaling: Scaling = { workers: count, reason: 'Active', message: '', since, revision: revision.hash };
  let report: WorkerReport | undefined;
  for (let now = 0; now < 900_000 && scaling.workers === count; now += 5000) {
    const done = backlog > 0 ? now : 0;
    const load = {
      basis: 'a',
      sourcePartitions: 12 / count,
      position: done,
      backlog,
      busyMs: [done],
      unfinished: false,
    };
    report = nextReport(report, workerStatus({ load, rules: [ruleStatus(rule)] }), now, routeTiming(route));
    const workers = Array.from({ length: count }, () => ({ ...worker(undefined, undefined, revision.hash), report }));
    const stored = { ...route, status: { observedGeneration: 1, autoscale: scaling } };
    scaling = nextScaling(observation(workers, { route: stored, revision }), now)!;
  }
  return scaling.workers;
}

test.each<[string, number, Partial<WorkerRuleStatus>, number, number]>([
  ['a backlog', 1, {}, 1e7, 4],
  ['a backlog during a restore', 1, { state: 'Restoring' }, 1e7, 1],
  ['no records', 1, { bytes: MIB }, 0, 0],
  ['no records during a restore', 1, { state: 'Restoring' }, 0, 1],
  ['no records and a held rule', 1, { state: 'Held' }, 0, 1],
  ['no records and little state', 6, { bytes: MIB }, 0, 1],
  ['no records and much state', 6, { bytes: 80 * MIB }, 0, 3],
  ['no records and nearly full state', 6, { bytes: 250 * MIB }, 0, 6],
  ['no records and held rules', 6, { state: 'Held' }, 0, 6],
])('the workers of a stateful route with %s, from %i', (_, count, rule, backlog, wanted) => {
  expect(resized(count, rule, backlog)).toBe(wanted);
});
