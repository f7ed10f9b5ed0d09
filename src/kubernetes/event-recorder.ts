import { createHash, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Client } from './client.ts';
import { EVENTS, type Manifest, microTime, type ObjectName, type Resource, type Stored } from './resource.ts';
import { hasCode } from './transport.ts';
import { WorkQueue } from './work-queue.ts';

const MOST_WAITING = 2000;
const MOST_REMEMBERED = 4096;
const ATTEMPTS = 5;
/** An object's allowance of events: so many at once, and then one for each interval. */
const BURST = 25;
const REFILL_MS = 60_000;
/** An event that comes again within this time is counted on the first. */
const SERIES_MS = 600_000;
const LONGEST_NOTE_BYTES = 1024;

export interface Notice {
  readonly type: 'Normal' | 'Warning';
  readonly reason: string;
  readonly note: string;
}

export interface RecorderOptions {
  readonly client: Pick<Client, 'create' | 'mergePatch'>;
  /** The kind of object that the events are about. */
  readonly resource: Resource;
  readonly controller: string;
  readonly instance: string;
  /** An event was given up. */
  dropped(cause: unknown): void;
}

interface Occurrence {
  readonly about: Stored['metadata'];
  readonly notice: Notice;
  readonly at: Date;
  readonly name: string;
  attempts: number;
}

/** Writes Events in the background, in order and within bounds. Whoever records one neither waits nor fails. */
export class EventRecorder {
  readonly #options: RecorderOptions;
  /** Takes the names of occurrences. */
  readonly queue: WorkQueue;
  readonly #waiting = new Map<string, Occurrence>();
  readonly #series = new LRUCache<string, ObjectName & { count: number }>({ max: MOST_REMEMBERED, ttl: SERIES_MS });
  /** By uid, the time at which an object's allowance is whole again. */
  readonly #refilledAt = new LRUCache<string, number>({ max: MOST_REMEMBERED });

  constructor(options: RecorderOptions) {
    this.#options = options;
    this.queue = new WorkQueue({ concurrency: 1, work: (name) => this.#attempt(name), failed: () => {} });
  }

  record({ metadata: about }: Stored, notice: Notice): void {
    if (this.#waiting.size >= MOST_WAITING || !this.#spend(about.uid)) {
      return this.#options.dropped(new Error('there are too many events'));
    }
    const name = `${about.name}.${randomBytes(8).toString('hex')}`;
    this.#waiting.set(name, { about, notice, name, at: new Date(), attempts: 0 });
    this.queue.add(name);
  }

  #spend(uid: string): boolean {
    const now = performance.now();
    const refilledAt = Math.max(this.#refilledAt.get(uid) ?? now, now);
    if (refilledAt - now > (BURST - 1) * REFILL_MS) return false;
    this.#refilledAt.set(uid, refilledAt + REFILL_MS);
    return true;
  }

  async #attempt(name: string): Promise<undefined> {
    const occurrence = this.#waiting.get(name)!;
    try {
      await this.#write(occurrence);
    } catch (error) {
      const hopeless = hasCode(error, 400, 403, 404, 409, 422);
      if (!hopeless && ++occurrence.attempts < ATTEMPTS) throw error;
      // 409: an earlier attempt got through, though its answer did not.
      if (!hasCode(error, 409)) this.#options.dropped(error);
    }
    this.#waiting.delete(name);
  }

  async #write(occurrence: Occurrence): Promise<void> {
    const { client } = this.#options;
    const { about, notice, at, name } = occurrence;
    const key = createHash('sha256').update(`${about.uid} ${notice.reason} ${notice.note}`).digest('base64');
    const first = this.#series.get(key);
    if (first === undefined) {
      await client.create(EVENTS, this.#manifest(occurrence));
      this.#series.set(key, { namespace: about.namespace, name, count: 1 });
      return;
    }
    const count = first.count + 1;
    try {
      await client.mergePatch(EVENTS, first, { series: { count, lastObservedTime: microTime(at) } });
      this.#series.set(key, { ...first, count });
    } catch (error) {
      if (!hasCode(error, 404)) throw error;
      // The server keeps an event for only an hour.
      this.#series.delete(key);
      await this.#write(occurrence);
    }
  }

  #manifest({ about, notice, at, name }: Occurrence): Manifest & Record<string, unknown> {
    const { resource, controller, instance } = this.#options;
    const { namespace, uid } = about;
    return {
      apiVersion: EVENTS.apiVersion,
      kind: EVENTS.kind,
      metadata: { namespace, name },
      regarding: { apiVersion: resource.apiVersion, kind: resource.kind, namespace, name: about.name, uid },
      reportingController: controller,
      reportingInstance: instance,
      action: 'Reconcile',
      eventTime: microTime(at),
      ...notice,
      note: shorten(notice.note),
    };
  }
}

/** The server's limit is in bytes. */
function shorten(note: string): string {
  return note.slice(0, new TextEncoder().encodeInto(note, new Uint8Array(LONGEST_NOTE_BYTES)).read);
}
