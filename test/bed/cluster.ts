import { inject } from 'vitest';
import { runTool } from './cluster/handle.ts';
import { relayToPods, type Relay } from './cluster/relay.ts';
import { freePort } from './ports.ts';

/** Runs kubectl on the tests' cluster and gives its standard output. A failure's message holds what kubectl said. */
export function kubectl(args: string[], { input }: { input?: string } = {}): Promise<string> {
  return runTool(inject('cluster'), 'kubectl', args, input);
}

export function helm(args: string[], { input }: { input?: string } = {}): Promise<string> {
  return runTool(inject('cluster'), 'helm', args, input);
}

/**
 * Offers a server at `127.0.0.1:PORT` to pods, and gives the address that they dial. While the server is down, a pod's
 * connection is accepted and then closed, not refused.
 */
export async function offerToPods(server: string): Promise<Relay & { address: string }> {
  const cluster = inject('cluster');
  const port = await freePort();
  return { ...(await relayToPods(cluster, port, server)), address: `${cluster.node.podHost}:${port}` };
}
