import type { Client, Selection } from './client.ts';
import { listWatch } from './list-watch.ts';
import { keyOf, type Stored } from './resource.ts';

export interface CacheOptions<T> {
  /** They must not overlap: one for the cluster, or one for each namespace. */
  readonly selections: readonly Selection[];
  /** The key under which `group` finds an object, such as its owner's. */
  groupOf(object: T): string;
  /** Called once the cache shows that an object came, changed or went, with the group that it is or was in. */
  changed(group: string, key: string): void;
  failed(error: unknown, failures: number): void;
}

/** A copy of some objects that follows the server, a little behind it. */
export class Cache<T extends Stored> {
  readonly #options: CacheOptions<T>;
  readonly #objects = new Map<string, T>();
  readonly #groups = new Map<string, Map<string, T>>();
  readonly #unlisted: Set<Selection>;
  readonly #markSynced: () => void;
  /** Resolves when every selection has been listed once. Until then, an absent object may well exist. */
  readonly synced: Promise<void>;

  constructor(options: CacheOptions<T>) {
    this.#options = options;
    this.#unlisted = new Set(options.selections);
    let markSynced!: () => void;
    this.synced = new Promise((resolve) => (markSynced = resolve));
    this.#markSynced = markSynced;
  }

  get(key: string): T | undefined {
    return this.#objects.get(key);
  }

  all(): T[] {
    return [...this.#objects.values()];
  }

  group(group: string): T[] {
    return [...(this.#groups.get(group)?.values() ?? [])];
  }

  async run(client: Client, signal: AbortSignal): Promise<void> {
    const watches = this.#options.selections.map((selection) =>
      listWatch<T>(
        client,
        selection,
        {
          replace: (objects) => this.#replace(selection, objects),
          set: (object) => this.#set(object),
          delete: (object) => this.#delete(keyOf(object.metadata)),
          failed: (error, failures) => this.#options.failed(error, failures),
        },
        signal,
      ),
    );
    await Promise.all(watches);
  }

  #replace(selection: Selection, objects: T[]): void {
    const listed = new Set(objects.map((object) => keyOf(object.metadata)));
    for (const [key, { metadata }] of this.#objects) {
      const covered = selection.namespace === undefined || selection.namespace === metadata.namespace;
      if (covered && !listed.has(key)) this.#delete(key);
    }
    for (const object of objects) this.#set(object);
    this.#unlisted.delete(selection);
    if (this.#unlisted.size === 0) this.#markSynced();
  }

  #set(object: T): void {
    const key = keyOf(object.metadata);
    const group = this.#options.groupOf(object);
    const previous = this.#objects.get(key);
    if (previous?.metadata.resourceVersion === object.metadata.resourceVersion) return;
    if (previous !== undefined && this.#options.groupOf(previous) !== group) this.#delete(key);

    this.#objects.set(key, object);
    this.#groups.set(group, (this.#groups.get(group) ?? new Map<string, T>()).set(key, object));
    this.#options.changed(group, key);
  }

  #delete(key: string): void {
    const object = this.#objects.get(key);
    if (object === undefined) return;
    const group = this.#options.groupOf(object);
    this.#objects.delete(key);
    this.#groups.get(group)?.delete(key);
    if (this.#groups.get(group)?.size === 0) this.#groups.delete(group);
    this.#options.changed(group, key);
  }
}
