import { randomUUID } from 'node:crypto';
import { link, readdir, readFile, unlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, ignoring, syncDirectory, withFile } from './disk.ts';
import { decodeManifest, encodeManifest, type Manifest } from './manifest.ts';

export interface Latest {
  readonly number: number;
  readonly manifest: Manifest | undefined;
  /** Whether its owner has stopped writing for good. */
  readonly released: boolean;
}

/**
 * One partition's numbered manifests. Only one worker can ever publish each number, and only on top of the last.
 *
 * Exclusive creation alone would let a paused worker publish a number that has since been removed. So a worker
 * writes its draft first, then checks that the number is still next, and then links the draft to it; and drafts are
 * removed before manifests. However long it pauses, either the check fails, or the number exists, or the draft is gone.
 */
export class ManifestLog {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async latest(): Promise<Latest> {
    const names = await readdir(this.#folder);
    const number = highest(names);
    if (number === 0) return { number, manifest: undefined, released: false };
    const path = this.#path(number, 'json');
    const manifest = decodeManifest(await readFile(path, 'utf8').catch(asOvertaken), path);
    return { number, manifest, released: names.includes(nameOf(manifest.owner, 'released')) };
  }

  async publish(number: number, manifest: Manifest): Promise<void> {
    const draft = this.#path(number, `${randomUUID()}.draft`);
    let names: string[];
    try {
      await withFile(draft, 'wx', async (file) => {
        await file.writeFile(encodeManifest(manifest));
        await file.datasync();
      });
      names = await readdir(this.#folder);
      if (highest(names) !== number - 1) throw new Overtaken();
      // A link is exclusive like O_EXCL, and the manifest is whole from the moment that it has its name.
      await link(draft, this.#path(number, 'json')).catch(asOvertaken);
    } finally {
      await unlink(draft).catch(() => {});
    }
    await syncDirectory(this.#folder);
    await this.#prune(names, number);
  }

  /** An empty file, since a full disk often has room for that. */
  release(owner: number): Promise<void> {
    return writeFile(this.#path(owner, 'released'), '');
  }

  /** `names` were listed while `number - 1` was the last, so they hold every draft that passed its check for less. */
  async #prune(names: readonly string[], number: number): Promise<void> {
    const old = names.filter((name) => Number.parseInt(name, 10) < number).map((name) => join(this.#folder, name));
    const drafts = old.filter((path) => path.endsWith('.draft'));
    for (const path of new Set([...drafts, ...old])) await unlink(path).catch(ignoring('ENOENT'));
  }

  #path(number: number, extension: string): string {
    return join(this.#folder, nameOf(number, extension));
  }
}

function nameOf(number: number, extension: string): string {
  return `${String(number).padStart(12, '0')}.${extension}`;
}

function highest(names: readonly string[]): number {
  return Math.max(0, ...names.filter((name) => /^\d+\.json$/.test(name)).map((name) => Number.parseInt(name, 10)));
}

export class Overtaken extends Error {
  constructor() {
    super('another worker has taken over the files of a partition; this passes once the group has settled');
  }
}

function asOvertaken(error: unknown): never {
  throw codeOf(error) === 'EEXIST' || codeOf(error) === 'ENOENT' ? new Overtaken() : error;
}
