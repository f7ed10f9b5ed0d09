import type { KubeConfig } from '@kubernetes/client-node';
import { name } from '../api/scalars.ts';
import { loadKubeConfig } from '../kubernetes/config.ts';
import type { ObjectName } from '../kubernetes/resource.ts';
import { Leadership } from '../operator/leadership.ts';
import { OperatorMetrics } from '../operator/metrics.ts';
import { type Listener, parseListen, type Routes, serve } from '../worker/http.ts';
import { createLogger } from '../worker/logger.ts';
import { UsageError, UserError } from './errors.ts';

const PULL_POLICIES = ['IfNotPresent', 'Always', 'Never'];

export interface OperatorCommandOptions {
  readonly image?: string;
  readonly imagePullPolicy?: string;
  readonly imagePullSecret?: readonly string[];
  readonly lease?: string;
  readonly namespace?: readonly string[];
  readonly kubeconfig?: string;
  readonly listen?: string;
  readonly logLevel?: string;
}

/** Runs the reconciler until SIGTERM or SIGINT. */
export async function operator(options: OperatorCommandOptions): Promise<void> {
  const { image, imagePullPolicy = 'IfNotPresent', namespace: namespaces = [] } = options;
  if (!image)
    throw new UsageError('--image is required: name the image that the workers run, such as streamroute:0.1.0');
  if (!PULL_POLICIES.includes(imagePullPolicy)) {
    throw new UsageError(`--image-pull-policy must be one of ${PULL_POLICIES.join(', ')}`);
  }
  const misnamed = namespaces.find((namespace) => !name.safeParse(namespace).success);
  if (misnamed !== undefined) throw new UsageError(`--namespace "${misnamed}" is not the name of a namespace`);

  const metrics = new OperatorMetrics();
  const running = new Leadership({
    lease: options.lease === undefined ? undefined : parseLease(options.lease),
    config: kubeConfig(options.kubeconfig),
    image: { image, imagePullPolicy, imagePullSecrets: options.imagePullSecret },
    namespaces,
    metrics,
    logger: createLogger(options.logLevel),
  });
  const server = options.listen === undefined ? undefined : await listen(options.listen, endpoints(running, metrics));

  const stop = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stop.abort());
  try {
    await running.run(stop.signal);
  } finally {
    server?.close();
  }
}

function parseLease(text: string): ObjectName {
  const [, namespace, lease] = /^([a-z\d-]{1,63})\/([a-z\d.-]{1,253})$/.exec(text) ?? [];
  if (namespace === undefined || lease === undefined) {
    throw new UsageError(`--lease wants a namespace and a name, such as streamroute-system/operator, not "${text}"`);
  }
  return { namespace, name: lease };
}

function endpoints(running: Leadership, { registry }: OperatorMetrics): Routes {
  return {
    '/healthz': () => ({ body: 'ok\n' }),
    '/readyz': () => (running.ready ? { body: 'ok\n' } : { status: 503, body: 'not yet watching\n' }),
    '/metrics': async () => ({ type: registry.contentType, body: await registry.metrics() }),
  };
}

async function listen(text: string, routes: Routes): Promise<Listener> {
  const address = parseListen(text);
  if (address === undefined) throw new UsageError(`--listen wants a port or host:port, not "${text}"`);
  try {
    return await serve(address, routes);
  } catch (error) {
    throw new UserError(`cannot listen on ${text}: ${(error as Error).message}. Choose another address with --listen`);
  }
}

function kubeConfig(path: string | undefined): KubeConfig {
  try {
    return loadKubeConfig(path);
  } catch (error) {
    // Only the first line: a YAML error goes on to quote the file, which holds credentials.
    const [cause] = (error as Error).message.split('\n');
    throw new UserError(
      `cannot use ${path ?? 'the default kubeconfig'}: ${cause}. Name a working one with --kubeconfig`,
    );
  }
}
