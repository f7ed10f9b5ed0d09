import type { TestProject } from 'vitest/node';
import type { Cluster } from './cluster/handle.ts';
import { reuseCluster, startCluster } from './cluster/start.ts';

declare module 'vitest' {
  interface ProvidedContext {
    cluster: Cluster;
  }
}

/** Starts the cluster that all `*.cluster.test.ts` files share, unless the developer keeps one running. */
export default async function setup(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  const kept = process.env.STREAMROUTE_TEST_CLUSTER;
  const { cluster, stop } = kept ? { cluster: await reuseCluster(kept), stop: undefined } : await startCluster();
  project.provide('cluster', cluster);
  return stop;
}
