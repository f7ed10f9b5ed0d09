import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from './backoff.ts';
import type { Client, Selection } from './client.ts';
import type { Stored } from './resource.ts';
import { hasCode } from './transport.ts';

/** A watch that ends sooner than this is followed by a wait, so that a sick server is not hammered. */
const HEALTHY_WATCH_MS = 5000;
/** Keeps the wait to about three seconds: there are few watches, and until they are back every route is unattended. */
const MOST_DOUBLINGS = 6;

export interface WatchHandler<T> {
  /** Everything in the selection; whatever is not here is gone. */
  replace(objects: T[]): void;
  set(object: T): void;
  delete(object: T): void;
  /** `failures` counts from 1 in each outage. */
  failed(error: unknown, failures: number): void;
}

/** Tells `handler` of every change to the selection, through any outage, until `signal` aborts and the client closes. */
export async function listWatch<T extends Stored>(
  client: Client,
  selection: Selection,
  handler: WatchHandler<T>,
  signal: AbortSignal,
): Promise<void> {
  let resourceVersion: string | undefined;
  let failures = 0;

  async function follow(): Promise<void> {
    if (resourceVersion === undefined) {
      const list = await client.list<T>(selection);
      // The list would otherwise stay in memory for as long as the watch that follows it.
      handler.replace(list.items.splice(0));
      resourceVersion = list.resourceVersion;
    }
    for await (const { type, object } of client.watch<T>(selection, resourceVersion)) {
      if (type === 'DELETED') handler.delete(object);
      else if (type !== 'BOOKMARK') handler.set(object);
      resourceVersion = object.metadata.resourceVersion;
      failures = 0;
    }
  }

  while (!signal.aborted) {
    const started = performance.now();
    const error: unknown = await follow().catch((cause: unknown) => cause);
    if (signal.aborted) return;
    if (error === undefined && performance.now() - started >= HEALTHY_WATCH_MS) {
      failures = 0;
      continue;
    }
    failures += 1;
    // 410: the server no longer has that version. 504: it does not have it yet, as after a restore from backup.
    if (hasCode(error, 410, 504)) resourceVersion = undefined;
    handler.failed(error ?? new Error('the API server ended the watch at once'), failures);
    await sleep(backoffMs(Math.min(failures, MOST_DOUBLINGS), error), undefined, { signal }).catch(() => {});
  }
}
