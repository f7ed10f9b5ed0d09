import type { Reply, Request } from '../../api/inspection.ts';
import type { RouteStatus } from '../../api/status.ts';
import type { Plan } from '../../router/index.ts';
import type { Channel } from './channel.ts';

export interface WorkerLink {
  readonly name: string;
  /** Throws LinkError, or UserError if no worker would do better. */
  connect(): Promise<Channel>;
}

/** A route as it stands at one moment. */
export interface Sighting {
  readonly workers: readonly WorkerLink[];
  /** What the operator says of it. */
  readonly status?: RouteStatus | undefined;
  /** The same object for as long as the spec is the same. Throws UserError for one that does not compile. */
  plan(): Plan;
}

/** A route that runs in a cluster, or under `streamroute run` on this machine. */
export interface LiveRoute {
  /** namespace/name, or the file. */
  readonly label: string;
  /** What to say when it has no workers. */
  readonly whyNone: string;
  look(): Promise<Sighting>;
  close(): void;
}

export async function askOnce(worker: WorkerLink, request: Request): Promise<Reply> {
  const channel = await worker.connect();
  return channel.ask(request).finally(() => channel.close());
}
