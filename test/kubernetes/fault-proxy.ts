import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { request, type RequestOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { KubeConfig } from '@kubernetes/client-node';

export type Fault = 'reset' | 'hang' | 'empty' | 'expired' | 410 | 429 | 500;

/** Stands on loopback in front of the real API server, and spoils the requests that `fault` picks. */
export async function startFaultProxy(real: KubeConfig) {
  const credentials: RequestOptions = {};
  await real.applyToHTTPSOptions(credentials);
  const server = createServer((incoming, response) => {
    const url = new URL(incoming.url!, real.getCurrentCluster()!.server);
    const watch = url.searchParams.has('watch');
    proxy.requests.push({ watch, at: performance.now() });
    const fault = proxy.fault(watch);
    if (fault !== undefined) return inject(fault, response);
    const headers = { 'content-type': incoming.headers['content-type'] ?? '' };
    const upstream = request(url, { ...credentials, method: incoming.method, headers }, (reply) => {
      response.writeHead(reply.statusCode!).flushHeaders();
      reply.pipe(response);
    });
    incoming.pipe(upstream.on('error', () => response.destroy()));
    response.on('close', () => upstream.destroy());
  }).on('connection', () => proxy.connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const config = new KubeConfig();
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  config.loadFromClusterAndUser({ name: 'proxy', server: address, skipTLSVerify: true }, { name: 'test' });
  const proxy = {
    config,
    connections: 0,
    requests: [] as { watch: boolean; at: number }[],
    fault: (_watch: boolean): Fault | undefined => undefined,
    cutConnections: () => server.closeAllConnections(),
    stop: () => server.close().closeAllConnections(),
  };
  return proxy;
}

function inject(fault: Fault, response: ServerResponse): void {
  const status = (code: number) => ({ kind: 'Status', code, message: `injected ${code}` });
  if (fault === 'reset') response.destroy();
  else if (fault === 'hang') response.writeHead(200).write('{');
  else if (fault === 'empty') response.end();
  else if (fault === 'expired') response.end(`${JSON.stringify({ type: 'ERROR', object: status(410) })}\n`);
  else response.writeHead(fault, fault === 429 ? { 'retry-after': '1' } : {}).end(JSON.stringify(status(fault)));
}
