import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDocument } from 'yaml';
import { checkout } from './checkout.ts';
import { connectClient } from './client.ts';
import { runTool, shellExports, type Cluster } from './cluster/handle.ts';
import { startCluster } from './cluster/start.ts';
import { sendOrders } from './orders.ts';
import { interrupted, reportErrorsPlainly, say, step } from './shell.ts';

// `npm run dev`: the whole product on this machine, with an example route under traffic.

const read = (path: string) => readFileSync(join(checkout, path), 'utf8');
const kubectl = (cluster: Cluster, args: string[], input?: string) => runTool(cluster, 'kubectl', args, input);

async function installOperator(cluster: Cluster): Promise<void> {
  const manifests = read('deploy/install.yaml').replaceAll(/\bstreamroute:\d\S*/g, cluster.image);
  await kubectl(cluster, ['apply', '--server-side', '-f', '-'], manifests);
  await kubectl(cluster, ['wait', '--for=condition=Established', 'crd/streamroutes.streamroute.io']);
  await kubectl(cluster, ['rollout', 'status', 'deployment', '--namespace=streamroute-system', '--timeout=3m']);
}

/** Applies a copy of the example that names this cluster's broker. */
async function applyRoute(cluster: Cluster, file: string): Promise<void> {
  const route = parseDocument(read('examples/orders/route.yaml'));
  route.setIn(['spec', 'kafka', 'brokers'], [cluster.kafka.forPods]);
  writeFileSync(file, route.toString());
  await kubectl(cluster, ['apply', '-f', file]);
  await kubectl(cluster, ['wait', '--for=condition=Ready', '-f', file, '--timeout=3m']);
}

function advice(cluster: Cluster, routeFile: string): string {
  return `
The route "orders" is running, and orders arrive every second. In another terminal:

${shellExports(cluster).replaceAll(/^/gm, '  ')}
  export BROKERS=${cluster.kafka.forPods}

  kubectl get streamroutes,pods
  kubectl describe streamroute orders
  kubectl scale streamroute orders --replicas=3
  node bin/streamroute.js ui orders
  kubectl explain streamroute.spec.sinks
  kcat -C -b ${cluster.kafka.forTests} -t orders-to-review    # or any Kafka client

To change a rule, edit ${routeFile} and "kubectl apply -f" it.
Ctrl-C here removes everything.`;
}

reportErrorsPlainly();
const { cluster, stop } = await startCluster();
try {
  const kafka = await connectClient(cluster.kafka.forTests);
  const routeFile = join(cluster.folder, 'orders.yaml');
  await kafka.createTopic('orders', { partitions: 6 });
  await step('Installing the operator', () => installOperator(cluster));
  await step('Applying the example route', () => applyRoute(cluster, routeFile));
  console.log(advice(cluster, routeFile));
  await sendOrders(kafka, interrupted());
  await kafka.close();
} finally {
  say('Removing the cluster ...');
  await stop();
}
