import { interrupted, reportErrorsPlainly, say } from '../shell.ts';
import { shellExports } from './handle.ts';
import { reuseCluster, startCluster } from './start.ts';

// Keeps a cluster up between test runs: see docs/development.md.

async function up(): Promise<void> {
  const { cluster, stop } = await startCluster();
  console.log(shellExports(cluster));
  say(`Image ${cluster.image}; Kafka at ${cluster.kafka.forTests}, or ${cluster.kafka.forPods} for pods.`);
  say(`The cluster is up until Ctrl-C, or "kill ${process.pid}".`);
  await interrupted();
  await stop();
}

reportErrorsPlainly();
const command = process.argv[2];
const folder = process.env.STREAMROUTE_TEST_CLUSTER;
if (command === 'up') await up();
else if (command === 'image' && folder) console.log((await reuseCluster(folder)).image);
else {
  console.error('Give "up" to start a cluster, or "image" to reload the image of the one in STREAMROUTE_TEST_CLUSTER.');
  process.exitCode = 2;
}
