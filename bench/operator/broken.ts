import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { ROUTES } from '../../src/operator/objects.ts';
import { relayToPods } from '../../test/bed/cluster/relay.ts';
import { freePort } from '../../test/bed/ports.ts';
import { waitFor } from '../../test/bed/wait.ts';
import { routeNamed } from './route.ts';
import type { Stage } from './stage.ts';

/**
 * Makes three broken routes: one does not compile, one fails at every retry because its Deployment's name is taken,
 * and one's requests hang in an admission webhook that never answers. Gives the way to remove them.
 */
export async function breakRoutes(stage: Stage): Promise<() => Promise<void>> {
  const { cluster, client } = stage;
  const namespace = await stage.createNamespace();
  let calls = 0;
  const silent = createServer((socket) => {
    calls++;
    socket.on('error', () => {}).resume();
  });
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  const port = await freePort();
  const relay = await relayToPods(cluster, port, `127.0.0.1:${(silent.address() as AddressInfo).port}`);
  await stage.kubectl(['create', '-f-'], webhook(namespace, `https://${cluster.node.podHost}:${port}`));
  await stage.kubectl(['create', 'deployment', '-n', namespace, 'taken-streamroute', '--image=none', '--replicas=0']);

  await client.create(ROUTES, routeNamed({ namespace, name: 'invalid' }, 'valeu.total >'));
  for (const name of ['taken', 'hanging']) await client.create(ROUTES, routeNamed({ namespace, name }));
  await stage.kubectl(['wait', '-n', namespace, '--for=condition=Stalled', 'sr/invalid', 'sr/taken']);
  await waitFor('a request to hang', () => calls > 0);

  return async () => {
    await stage.kubectl(['delete', 'streamroutes', '-n', namespace, '--all']);
    await stage.kubectl(['delete', `validatingwebhookconfiguration/${namespace}`]);
    await relay.stop();
    silent.close();
    await stage.kubectl(['delete', 'namespace', namespace]);
  };
}

function webhook(name: string, url: string) {
  const hook = {
    name: 'silent.streamroute.io',
    clientConfig: { url },
    objectSelector: { matchLabels: { 'streamroute.io/route': 'hanging' } },
    rules: [{ operations: ['CREATE'], apiGroups: [''], apiVersions: ['v1'], resources: ['configmaps'] }],
    admissionReviewVersions: ['v1'],
    sideEffects: 'None',
    timeoutSeconds: 30,
  };
  const kind = 'ValidatingWebhookConfiguration';
  return { apiVersion: 'admissionregistration.k8s.io/v1', kind, metadata: { name }, webhooks: [hook] };
}
