import { name } from '../../api/scalars.ts';
import { UsageError } from '../errors.ts';
import { entryAt } from '../files.ts';
import type { LiveRoute } from './live-route.ts';

export interface ClusterOptions {
  readonly namespace?: string;
  readonly context?: string;
  readonly kubeconfig?: string;
}

export interface LiveOptions extends ClusterOptions {
  readonly name?: string;
}

const KIND_PREFIX = /^(sr|streamroutes?(\.streamroute\.io)?)\//;

/** The name of a route in the cluster, or undefined where the argument is a file. */
export function nameInCluster(
  argument: string,
  { namespace, context, kubeconfig }: ClusterOptions,
): string | undefined {
  const bare = argument.replace(KIND_PREFIX, '');
  const isName = name.safeParse(bare).success;
  if ((namespace ?? context ?? kubeconfig) === undefined) {
    return isName && entryAt(argument)?.isFile() !== true ? bare : undefined;
  }
  if (isName) return bare;
  throw new UsageError(
    `--namespace, --context and --kubeconfig go with the name of a route, and "${argument}" is none`,
  );
}

/** Only a name loads the Kubernetes client. */
export async function withLiveRoute<Result>(
  argument: string,
  options: LiveOptions,
  use: (route: LiveRoute) => Promise<Result>,
): Promise<Result> {
  const named = nameInCluster(argument, options);
  const route =
    named === undefined
      ? await (await import('./local-route.ts')).localRoute(argument, options.name)
      : new (await import('./cluster-route.ts')).ClusterRoute(named, options);
  try {
    return await use(route);
  } finally {
    route.close();
  }
}
