import { setTimeout as sleep } from 'node:timers/promises';
import { Cache } from '../../src/kubernetes/cache.ts';
import { ROUTES, type StoredRoute } from '../../src/operator/objects.ts';
import { waitFor } from '../../test/bed/wait.ts';
import { breakRoutes } from './broken.ts';
import { routeNamed } from './route.ts';
import type { Stage } from './stage.ts';

const CREATORS = 8;
const TIMEOUT_MS = 900_000;

export interface Round {
  setUpSeconds: number;
  readySeconds: number;
  cpuSeconds: number;
  reads: number;
  writes: number;
  peakMib: number;
  restartMib: number;
  restartWrites: number;
}

/** A new operator process, a new namespace, and so many routes created in it at once. */
export async function measure(stage: Stage, count: number, broken: boolean): Promise<Round> {
  await stage.restartOperator(0);
  const namespace = await stage.createNamespace();
  const mend = broken ? await breakRoutes(stage) : undefined;
  const before = { ...(await stage.requests()), ...(await stage.usage()) };
  const times = await converge(stage, namespace, count);
  const { reads, writes } = await settledRequests(stage);
  const { cpuSeconds, peakMib } = await stage.usage();
  await mend?.();

  const atRest = await settledRequests(stage);
  await stage.restartOperator(count);
  const restartWrites = (await settledRequests(stage)).writes - atRest.writes;
  const restartMib = (await stage.usage()).peakMib;
  // The next round must not share the controllers with this one's removal.
  await stage.kubectl(['delete', 'namespace', namespace, '--timeout=15m']);
  const spent = {
    cpuSeconds: cpuSeconds - before.cpuSeconds,
    reads: reads - before.reads,
    writes: writes - before.writes,
  };
  return { ...times, ...spent, peakMib, restartMib, restartWrites };
}

/** A route is set up when its status names a revision, which is written after all its children. */
async function converge({ client }: Stage, namespace: string, count: number) {
  const [setUp, ready] = [new Map<string, number>(), new Map<string, number>()];
  const routes: Cache<StoredRoute> = new Cache({
    selections: [{ resource: ROUTES, namespace }],
    groupOf: () => namespace,
    changed: (_, key) => {
      const { revision, conditions = [] } = routes.get(key)?.status ?? {};
      const isReady = conditions.some(({ type, status }) => type === 'Ready' && status === 'True');
      if (revision && !setUp.has(key)) setUp.set(key, performance.now());
      if (isReady && !ready.has(key)) ready.set(key, performance.now());
    },
    failed: () => {},
  });
  const watching = new AbortController();
  void routes.run(client, watching.signal);
  await routes.synced;

  const start = performance.now();
  const names = Array.from({ length: count }, (_, at) => `route-${at}`).values();
  const create = async () => {
    for (const name of names) await client.create(ROUTES, routeNamed({ namespace, name }));
  };
  await Promise.all(Array.from({ length: CREATORS }, create));
  await waitFor('every route to be ready', () => ready.size === count, { timeout: TIMEOUT_MS });
  watching.abort();
  const secondsUntil = (times: Map<string, number>) => (Math.max(...times.values()) - start) / 1000;
  return { setUpSeconds: secondsUntil(setUp), readySeconds: secondsUntil(ready) };
}

/** Events follow a little behind, so the count is taken after a second without a write. */
async function settledRequests(stage: Stage) {
  return waitFor('the writes to end', async () => {
    const { writes } = await stage.requests();
    await sleep(1000);
    const later = await stage.requests();
    return later.writes === writes && later;
  });
}
