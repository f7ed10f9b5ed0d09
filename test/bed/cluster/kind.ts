import { networkInterfaces } from 'node:os';
import { isInstalled, leash, run, step } from '../shell.ts';
import { uniqueName } from '../wait.ts';
import { goTool, kubernetesTools } from './go-tools.ts';
import { filesIn, type Engine, type RunningNode } from './handle.ts';

interface KindCluster {
  name: string;
  engine: Engine;
  program: string;
}

export function runKind({ name, engine, program }: KindCluster, args: string[], input?: string): Promise<string> {
  return run(program, [...args, '--name', name], { env: { KIND_EXPERIMENTAL_PROVIDER: engine }, input });
}

/** Gives the way to start a node in a container. Tools that are installed already are not built. */
export async function prepareKind(engine: Engine): Promise<(folder: string) => Promise<RunningNode>> {
  const program = await installedOr('kind', () => goTool('kind'));
  const helm = await installedOr('helm', () => goTool('helm'));
  const kubectl = await installedOr('kubectl', async () => `${await kubernetesTools(['kubectl'])}/kubectl`);

  return async (folder) => {
    const { kubeconfig, volumes } = filesIn(folder);
    const cluster = { name: uniqueName('streamroute'), engine, program };
    const remove = `cat; KIND_EXPERIMENTAL_PROVIDER=$1 "$0" delete cluster --name "$2" --kubeconfig "$3"; rm -rf "$4"`;
    const remover = leash(['-c', remove, program, engine, cluster.name, kubeconfig, folder]);
    try {
      const nodes = [{ role: 'control-plane', extraMounts: [{ hostPath: volumes, containerPath: volumes }] }];
      const config = JSON.stringify({ kind: 'Cluster', apiVersion: 'kind.x-k8s.io/v1alpha4', nodes });
      const create = ['create', 'cluster', '--config=-', '--wait=5m', '--kubeconfig', kubeconfig];
      await step(`Starting Kubernetes with kind on ${engine}`, () => runKind(cluster, create, config));
      const node = { kind: 'kind' as const, ...cluster, podHost: await podHostOf(cluster) };
      return { node, kubectl, helm, stop: () => remover.release() };
    } catch (error) {
      await remover.release();
      throw error;
    }
  };
}

async function installedOr(program: string, build: () => Promise<string>): Promise<string> {
  return isInstalled(program) ? (await run('sh', ['-c', 'command -v "$0"', program])).trim() : build();
}

/** On Linux the node's gateway is this machine. An engine in a virtual machine has a name for it instead. */
async function podHostOf({ name, engine }: KindCluster): Promise<string> {
  const format = '{{.NetworkSettings.Networks.kind.Gateway}}';
  const gateway = (await run(engine, ['inspect', '--format', format, `${name}-control-plane`])).trim();
  const own = Object.values(networkInterfaces()).flat();
  if (own.some((each) => each?.address === gateway)) return gateway;
  return engine === 'docker' ? 'host.docker.internal' : 'host.containers.internal';
}
