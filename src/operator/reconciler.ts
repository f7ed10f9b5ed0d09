import { hasCode } from '../kubernetes/transport.ts';
import { compileError } from './compile.ts';
import type { Verdict, Worker } from './health.ts';
import type { StoredDeployment, StoredRoute } from './objects.ts';
import { hashOf, lastRevision, workerDocument } from './revision.ts';
import { type Caches, hasEnded, NameTakenError, type Rollout } from './rollout.ts';
import type { StatusWriter } from './status-writer.ts';
import { buildStatus } from './status.ts';
import type { WorkerPoller } from './worker-poller.ts';

export interface ReconcilerParts {
  readonly caches: Caches;
  readonly rollout: Rollout;
  readonly poller: WorkerPoller;
  readonly statusWriter: StatusWriter;
}

export class Reconciler {
  readonly #parts: ReconcilerParts;
  /** A busy route is reconciled after every poll of a worker, which is too often to compile it. */
  readonly #compiled = new Map<string, { hash: string; error: string | undefined }>();

  constructor(parts: ReconcilerParts) {
    this.#parts = parts;
  }

  /** Resolves with the milliseconds after which the route needs another look, if it does. */
  async reconcile(key: string): Promise<number | undefined> {
    const { caches, rollout, statusWriter } = this.#parts;
    const route = caches.routes.get(key);
    if (route === undefined || route.metadata.deletionTimestamp !== undefined) {
      // The garbage collector removes the children.
      this.#compiled.delete(key);
      statusWriter.forget(key);
      return undefined;
    }

    const invalid = this.#compileError(key, route);
    let deployment: StoredDeployment | undefined;
    try {
      deployment = await rollout.apply(route, invalid === undefined);
    } catch (error) {
      await this.#report(key, route, rollout.cachedDeployment(route), invalidSpec(invalid) ?? applyFailure(error));
      throw error;
    }
    return this.#report(key, route, deployment, invalidSpec(invalid));
  }

  #compileError(key: string, route: StoredRoute): string | undefined {
    const document = workerDocument(route);
    const hash = hashOf(document);
    if (this.#compiled.get(key)?.hash !== hash) this.#compiled.set(key, { hash, error: compileError(document) });
    return this.#compiled.get(key)?.error;
  }

  #report(
    key: string,
    route: StoredRoute,
    deployment: StoredDeployment | undefined,
    obstacle: Verdict | undefined,
  ): Promise<number | undefined> {
    const observation = {
      route,
      deployment,
      obstacle,
      revision: lastRevision(route, deployment),
      workers: this.#workers(key),
    };
    return this.#parts.statusWriter.write(route, buildStatus(observation, new Date()));
  }

  /** In order of name, so that the same worker's message is shown each time. */
  #workers(key: string): Worker[] {
    const { caches, poller } = this.#parts;
    return caches.pods
      .group(key)
      .filter((pod) => pod.metadata.deletionTimestamp === undefined && !hasEnded(pod))
      .toSorted((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1))
      .map((pod) => ({ pod, report: poller.reportOf(pod) }));
  }
}

function invalidSpec(message: string | undefined): Verdict | undefined {
  return message === undefined ? undefined : { state: 'Stalled', reason: 'InvalidSpec', message };
}

function applyFailure(error: unknown): Verdict {
  if (error instanceof NameTakenError) return { state: 'Stalled', reason: 'NameTaken', message: error.message };
  const message = `Cannot set up the workers: ${error instanceof Error ? error.message : String(error)}`;
  // Too large or invalid: the same request will never succeed.
  return { state: hasCode(error, 413, 422) ? 'Stalled' : 'Reconciling', reason: 'ApplyFailed', message };
}
