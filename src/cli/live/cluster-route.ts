import type { KubeConfig } from '@kubernetes/client-node';
import { INSPECT_PORT } from '../../api/inspection.ts';
import { InvalidRouteError } from '../../api/problem.ts';
import { API_VERSION, KIND } from '../../api/route.ts';
import { Client } from '../../kubernetes/client.ts';
import { forwardPort } from '../../kubernetes/port-forward.ts';
import { keyOf, type ObjectName, PODS } from '../../kubernetes/resource.ts';
import { explain, hasCode } from '../../kubernetes/transport.ts';
import { isRunning, isWorker, ROUTES, selectorOf, type StoredPod, type StoredRoute } from '../../operator/objects.ts';
import { didYouMean } from '../../router/findings.ts';
import { compileRoute, parseRoute, type Plan } from '../../router/index.ts';
import { UserError } from '../errors.ts';
import { kubeConfigOf } from '../kube-config.ts';
import { ANSWER_WITHIN_MS, Channel, LinkError } from './channel.ts';
import type { ClusterOptions } from './find.ts';
import type { LiveRoute, Sighting, WorkerLink } from './live-route.ts';

/** A route in the cluster, whose workers are reached by port-forward with the user's own rights. */
export class ClusterRoute implements LiveRoute {
  readonly label: string;
  readonly whyNone = 'No worker of this route is running. "kubectl describe streamroute" says why';
  readonly client: Client;
  readonly #config: KubeConfig;
  readonly #name: ObjectName;
  #compiled: { readonly version: string; readonly plan: Plan } | undefined;

  constructor(name: string, options: ClusterOptions) {
    this.#config = configFor(name, options);
    const context = this.#config.getContextObject(this.#config.getCurrentContext());
    this.#name = { namespace: options.namespace ?? context?.namespace ?? 'default', name };
    this.label = keyOf(this.#name);
    this.client = new Client(this.#config, { fieldManager: 'streamroute', timeoutMs: ANSWER_WITHIN_MS });
  }

  async look(): Promise<Sighting & { readonly route: StoredRoute }> {
    const route =
      (await this.attempt('read the route', this.client.get<StoredRoute>(ROUTES, this.#name))) ??
      (await this.#missing());
    const selection = { resource: PODS, namespace: this.#name.namespace, labelSelector: selectorOf(route) };
    const { items } = await this.attempt('list the pods of', this.client.list<StoredPod>(selection));
    const workers = items.filter((pod) => isWorker(pod) && isRunning(pod)).map(({ metadata }) => this.linkTo(metadata));
    return { route, workers, status: route.status, plan: () => this.#planOf(route) };
  }

  linkTo(pod: ObjectName): WorkerLink {
    const fail = (error: unknown): never => {
      if (!hasCode(error, 403)) throw new LinkError(explain(error));
      throw new UserError(
        `you may not port-forward to the pod ${keyOf(pod)}. Ask for "get" and "create" on pods/portforward in that namespace`,
      );
    };
    return {
      name: pod.name,
      connect: async () =>
        new Channel(await forwardPort(this.#config, pod, INSPECT_PORT, ANSWER_WITHIN_MS).catch(fail)),
    };
  }

  /** Makes a request's failure the user's to read. `action` is followed by the route's name. */
  attempt<Result>(action: string, request: Promise<Result>): Promise<Result> {
    return request.catch((error: unknown) => {
      const remedy = hasCode(error, 403)
        ? 'Ask for that right'
        : `Check that kubectl works with the context ${this.#config.getCurrentContext()}`;
      throw new UserError(`cannot ${action} ${this.label}: ${explain(error)}. ${remedy}`);
    });
  }

  close(): void {
    this.client.close();
  }

  async #missing(): Promise<never> {
    const { namespace, name } = this.#name;
    const listed = await this.client.list({ resource: ROUTES, namespace }).catch(() => undefined);
    const names = listed?.items.map(({ metadata }) => metadata.name) ?? [];
    const remedy = names.length > 0 ? didYouMean(name, names, 'There are') : 'Name another namespace with -n.';
    throw new UserError(
      `there is no file "${name}", and no ${KIND} of that name in the namespace ${namespace}. ${remedy}`,
    );
  }

  #planOf({ metadata, spec }: StoredRoute): Plan {
    const version = `${metadata.uid} ${metadata.generation}`;
    try {
      if (this.#compiled?.version !== version) {
        this.#compiled = {
          version,
          plan: compileRoute(parseRoute({ apiVersion: API_VERSION, kind: KIND, metadata, spec })),
        };
      }
      return this.#compiled.plan;
    } catch (error) {
      throw error instanceof InvalidRouteError ? new UserError(`${this.label} is invalid: ${error.message}`) : error;
    }
  }
}

function configFor(name: string, options: ClusterOptions): KubeConfig {
  try {
    return kubeConfigOf(options);
  } catch (error) {
    throw new UserError(
      `there is no such file as "${name}", so it is taken for a route in the cluster, but ${explain(error)}`,
    );
  }
}
