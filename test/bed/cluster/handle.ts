import { dirname, join } from 'node:path';
import { run } from '../shell.ts';

/** Where a cluster's one node runs, and how to reach into it. */
export type NodeHandle =
  | { kind: 'native'; pid: number; podHost: string }
  | { kind: 'kind'; name: string; engine: Engine; program: string; podHost: string };

export type Engine = 'docker' | 'podman';

/** Plain data, so that other processes can use a running cluster. */
export interface Cluster {
  /** Holds everything of this cluster, and goes with it. */
  folder: string;
  /** Paths. The kubeconfig names an API server on this machine's loopback. */
  kubeconfig: string;
  kubectl: string;
  helm: string;
  /** The product's image, already on the node. Its tag follows its content. */
  image: string;
  /** Two ways to the same broker. */
  kafka: { forPods: string; forTests: string };
  /** A folder that anyone may write to, with the same path on the node, for hostPath volumes. */
  volumes: string;
  node: NodeHandle;
}

/** What a cluster keeps in its folder. */
export const filesIn = (folder: string) => ({
  folder,
  kubeconfig: join(folder, 'kubeconfig'),
  volumes: join(folder, 'volumes'),
});

export interface RunningNode {
  node: NodeHandle;
  kubectl: string;
  helm: string;
  stop(): Promise<void>;
}

/** Runs kubectl or Helm on this cluster, away from the user's own kubeconfig, caches and Helm settings. */
export function runTool(cluster: Cluster, tool: 'kubectl' | 'helm', args: string[], input?: string): Promise<string> {
  const env = {
    KUBECONFIG: cluster.kubeconfig,
    KUBECACHEDIR: join(cluster.folder, 'kubectl-cache'),
    KUBERC: 'off',
    HELM_CACHE_HOME: join(cluster.folder, 'helm'),
    HELM_CONFIG_HOME: join(cluster.folder, 'helm'),
    HELM_DATA_HOME: join(cluster.folder, 'helm'),
    HELM_KUBEAPISERVER: '',
    HELM_KUBECONTEXT: '',
  };
  return run(cluster[tool], args, { env, input });
}

/** Lines that point a shell, and the tests that it runs, at this cluster. */
export function shellExports({ folder, kubeconfig, kubectl, helm }: Cluster): string {
  return `export STREAMROUTE_TEST_CLUSTER="${folder}"
export KUBECONFIG="${kubeconfig}"
export KUBECACHEDIR="${join(folder, 'kubectl-cache')}"
export PATH="${dirname(kubectl)}:${dirname(helm)}:$PATH"`;
}
