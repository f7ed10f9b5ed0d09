import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Client } from '../../src/kubernetes/client.ts';
import { loadKubeConfig } from '../../src/kubernetes/config.ts';
import { checkout } from '../../test/bed/checkout.ts';
import { type Cluster, runTool } from '../../test/bed/cluster/handle.ts';
import { countRequests, type RequestCounts } from '../../test/bed/cluster/requests.ts';
import { uniqueName, waitFor } from '../../test/bed/wait.ts';

const SYSTEM = 'streamroute-system';
const OPERATOR = ['-n', SYSTEM, 'deployment/streamroute-operator'];
const TICKS_PER_SECOND = 100;

/** The cluster, with the operator as deploy/install.yaml installs it. */
export class Stage {
  readonly cluster: Cluster;
  readonly client: Client;
  readonly requests: () => Promise<RequestCounts>;

  private constructor(cluster: Cluster, requests: () => Promise<RequestCounts>) {
    this.cluster = cluster;
    this.client = new Client(loadKubeConfig(cluster.kubeconfig), { fieldManager: 'bench' });
    this.requests = requests;
  }

  static async install(cluster: Cluster): Promise<Stage> {
    const manifests = await readFile(join(checkout, 'deploy/install.yaml'), 'utf8');
    await runTool(
      cluster,
      'kubectl',
      ['apply', '-f-'],
      manifests.replaceAll(/streamroute:\d+\.\d+\.\d+/g, cluster.image),
    );
    const stage = new Stage(cluster, await countRequests(cluster, SYSTEM));
    await stage.kubectl(['rollout', 'status', ...OPERATOR, '--timeout=120s']);
    return stage;
  }

  kubectl(args: string[], input?: object): Promise<string> {
    return runTool(this.cluster, 'kubectl', args, input && JSON.stringify(input));
  }

  async createNamespace(): Promise<string> {
    const name = uniqueName('bench');
    await this.kubectl(['create', 'namespace', name]);
    return name;
  }

  /** Resolves when a new process leads, and has looked at so many routes. */
  async restartOperator(routes: number): Promise<void> {
    await this.kubectl(['delete', 'pods', '-n', SYSTEM, '--all']);
    await this.kubectl(['rollout', 'status', ...OPERATOR, '--timeout=120s']);
    const pod = (await this.kubectl(['get', 'pods', '-n', SYSTEM, '-o=jsonpath={.items[0].metadata.name}'])).trim();
    await waitFor('the operator to lead', async () => {
      const metrics = await this.kubectl(['get', `--raw=/api/v1/namespaces/${SYSTEM}/pods/${pod}:8080/proxy/metrics`]);
      const metric = (name: string) =>
        Number(new RegExp(`^streamroute_operator_${name} (\\d+)`, 'm').exec(metrics)?.[1]);
      return metric('leader') === 1 && metric('reconciles_total') >= routes;
    });
  }

  /** The kernel's own figures for the operator's process. */
  async usage(): Promise<{ peakMib: number; cpuSeconds: number }> {
    // The pod's first process is its sandbox, and the oldest of Node's is the operator.
    const script =
      'for p in $(ls /proc | grep ^[0-9] | sort -n); do grep -qs bin/streamroute /proc/$p/cmdline && break; done; cat /proc/$p/stat /proc/$p/status';
    const text = await this.kubectl(['exec', ...OPERATOR, '--', 'sh', '-c', script]);
    const [user, system] = text.split(' ').slice(13, 15).map(Number) as [number, number];
    return { peakMib: Number(/VmHWM:\s*(\d+)/.exec(text)![1]) / 1024, cpuSeconds: (user + system) / TICKS_PER_SECOND };
  }

  close(): void {
    this.client.close();
  }
}
