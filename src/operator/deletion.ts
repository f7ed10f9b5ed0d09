import type { Client } from '../kubernetes/client.ts';
import type { WorkerImage } from './children.ts';
import type { Caches } from './rollout.ts';
import type { StatusWriter } from './status-writer.ts';

export interface DeletionParts {
  readonly client: Client;
  readonly caches: Caches;
  readonly image: WorkerImage;
  readonly statusWriter: StatusWriter;
}

export class Deletion {
  readonly parts: DeletionParts;

  constructor(parts: DeletionParts) {
    this.parts = parts;
  }

  /** Resolves with the milliseconds after which the route needs another look, if it does. */
  reconcile(_key: string): Promise<number | undefined> {
    return Promise.resolve(undefined);
  }
}
