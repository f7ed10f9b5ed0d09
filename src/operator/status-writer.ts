import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { RouteStatus } from '../api/status.ts';
import type { Client } from '../kubernetes/client.ts';
import { keyOf } from '../kubernetes/resource.ts';
import { hasCode } from '../kubernetes/transport.ts';
import { ROUTES, type StoredRoute } from './objects.ts';

/** Under traffic the lag never stands still, and every write goes to etcd and to everyone who watches. */
const LAG_INTERVAL_MS = 10_000;

/** The only place that writes a route's status. */
export class StatusWriter {
  readonly #client: Client;
  readonly #logger: Logger;
  readonly #writtenAt = new Map<string, number>();

  constructor(client: Client, logger: Logger) {
    this.#client = client;
    this.#logger = logger;
  }

  /** Writes a status that differs. If only its lag does, it may resolve with the milliseconds to wait instead. */
  async write(route: StoredRoute, status: RouteStatus): Promise<number | undefined> {
    if (isDeepStrictEqual(route.status, status)) return undefined;
    const key = keyOf(route.metadata);
    const waitMs = (this.#writtenAt.get(key) ?? -Infinity) + LAG_INTERVAL_MS - performance.now();
    if (waitMs > 0 && isDeepStrictEqual(withoutLag(route.status), withoutLag(status))) return waitMs;

    try {
      await this.#client.replaceStatus(ROUTES, route, status);
    } catch (error) {
      // The route has changed or gone since it was cached, and the watch is about to say so.
      if (hasCode(error, 404, 409)) return undefined;
      throw error;
    }
    this.#writtenAt.set(key, performance.now());
    if (status.message !== route.status?.message) this.#logger.info({ route: key }, status.message);
    return undefined;
  }

  forget(key: string): void {
    this.#writtenAt.delete(key);
  }
}

function withoutLag(status: RouteStatus | undefined): object {
  return { ...status, lag: 0, sinks: status?.sinks?.map((sink) => ({ ...sink, lag: 0 })) };
}
