import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { KubeConfig } from '@kubernetes/client-node';
import { expect, onTestFinished, test } from 'vitest';
import { forwardPort } from '../../src/kubernetes/port-forward.ts';

test('a tunnel that is never answered is given up and closed', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const closed = once(server, 'connection').then(([socket]) => once((socket as Socket).resume(), 'close'));
  const config = new KubeConfig();
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  config.loadFromClusterAndUser({ name: 'silent', server: address, skipTLSVerify: true }, { name: 'user' });
  await expect(forwardPort(config, { namespace: 'a', name: 'b' }, 1, 1000)).rejects.toThrow('timed out');
  await closed;
});
