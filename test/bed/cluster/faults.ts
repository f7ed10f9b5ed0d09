import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run } from '../shell.ts';
import { waitFor } from '../wait.ts';
import { type Cluster, type NodeHandle, runTool } from './handle.ts';

const STATIC_POD = '/etc/kubernetes/manifests/kube-apiserver.yaml';
const SET_ASIDE = '/etc/kubernetes/kube-apiserver.yaml';

/** Runs a program among the node's own files, processes and addresses. */
function onNode(node: NodeHandle, ...command: string[]): Promise<string> {
  if (node.kind === 'kind') return run(node.engine, ['exec', `${node.name}-control-plane`, ...command]);
  return run('nsenter', ['--target', `${node.pid}`, '--mount', '--pid', '--net', ...command]);
}

/** SIGKILL for a container, named as in a pod's status. Deleting the pod would send SIGTERM first, even with --force. */
export async function killContainer({ node }: Cluster, containerId: string): Promise<void> {
  await onNode(node, 'ctr', '-n=k8s.io', 'tasks', 'kill', '--signal=KILL', containerId.replace('containerd://', ''));
}

/** Ends the API server's process, does `meanwhile`, and resolves when a new one is ready. etcd and the pods run on. */
export async function restartApiServer(cluster: Cluster, meanwhile: () => Promise<unknown>): Promise<void> {
  const isUp = () =>
    runTool(cluster, 'kubectl', ['get', '--raw=/readyz', '--request-timeout=5s']).then(Boolean, () => false);
  const resume = await stopApiServer(cluster);
  try {
    await waitFor('the API server to stop', async () => !(await isUp()), { timeout: 120_000 });
    await meanwhile();
  } finally {
    await resume();
    await waitFor('the API server to start', isUp, { timeout: 180_000 });
  }
}

/** Gives the way to let it start again. */
async function stopApiServer({ node, folder }: Cluster): Promise<() => Promise<unknown>> {
  if (node.kind === 'kind') {
    await onNode(node, 'mv', STATIC_POD, SET_ASIDE);
    return () => onNode(node, 'mv', SET_ASIDE, STATIC_POD);
  }
  // See `keep` in node.sh. The process id is that within the node.
  const pid = (await readFile(join(folder, 'kube-apiserver.pid'), 'utf8')).trim();
  const held = join(folder, 'kube-apiserver.held');
  await writeFile(held, '');
  await onNode(node, 'sh', '-c', 'kill -KILL "$0"', pid);
  return () => rm(held);
}
