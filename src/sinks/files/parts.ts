import { type FileHandle, lstat, readdir, rename, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { Refusal } from '../refusal.ts';
import { lineage, makeDirectory } from './directories.ts';
import { codeOf, type Disk, ignoring, syncDirectory, withFile } from './disk.ts';
import type { Part } from './manifest.ts';

const COPY_BYTES = 1024 * 1024;

export interface Volume {
  /** A real path. */
  readonly root: string;
  readonly disk: Disk;
  readonly signal: AbortSignal;
}

/** One partition's folder of files in progress, as one owner uses it. No descriptor outlasts a call. */
export class Parts {
  readonly #volume: Volume;
  readonly #folder: string;
  readonly #owner: number;
  #count = 0;
  #unsynced = false;
  /** Shared files that were copied, and that the last manifest still names. */
  #replaced: string[] = [];

  constructor(volume: Volume, folder: string, owner: number) {
    this.#volume = volume;
    this.#folder = folder;
    this.#owner = owner;
  }

  /** Never used before, by this owner or another. */
  newId(): string {
    this.#unsynced = true;
    return `${this.#owner}-${++this.#count}`;
  }

  /** Leaves the part a synced file of this owner's alone, with its valid bytes and those that `fill` appends. */
  async extend(part: Part, fill?: (append: (bytes: Buffer) => Promise<void>) => Promise<void>): Promise<void> {
    if (part.shared) await this.#copy(part);
    const write = async (file: FileHandle): Promise<void> => {
      const excess = part.length > 0 ? await this.#excess(file, part) : 0;
      if (excess > 0) await file.truncate(part.length);
      await fill?.(async (bytes) => {
        await writeAt(file, bytes, part.length);
        part.length += bytes.length;
        this.#volume.disk.heard();
      });
      if (fill || excess > 0) await file.datasync();
    };
    if (part.length === 0) await withFile(this.#path(part.id), 'wx', write);
    else await this.#withExisting(part, 'r+', write);
  }

  /** Must come before a manifest that names a new file. */
  async syncNames(): Promise<void> {
    if (this.#unsynced) await syncDirectory(this.#folder);
    this.#unsynced = false;
  }

  /** After a manifest: gives its complete parts their names. Any owner may, as the file can move only once. */
  async deliver(complete: readonly Part[]): Promise<void> {
    const { root, disk, signal } = this.#volume;
    await disk.each(this.#replaced.splice(0), (id) => this.#remove(id), signal);
    const changed = new Set<string>();
    const move = async ({ id, directory, name }: Part): Promise<void> => {
      const isThere = (): Promise<unknown> => lstat(this.#path(id)).catch(ignoring('ENOENT'));
      if (!(await isThere())) return;
      // Looked up again, because readers remove directories and links can change.
      const target = await makeDirectory(root, directory);
      if (target instanceof Refusal) throw new Error(`a file is ready, but ${target.message}; move that away`);
      await rename(this.#path(id), join(target, name)).catch(async (error: unknown) => {
        if (await isThere()) throw error;
      });
      for (const path of lineage(root, target)) changed.add(path);
    };
    await disk.each(complete, move, signal);
    await disk.each(changed, (path) => syncDirectory(path).catch(ignoring('ENOENT')), signal);
  }

  /** Removes what this owner and earlier ones wrote but never committed. A later owner's files are not its business. */
  async sweep(committed: readonly Part[]): Promise<void> {
    const { disk } = this.#volume;
    const kept = new Set(committed.map(({ id }) => id));
    const ids = (await disk.run(() => readdir(this.#folder))).flatMap((name) => /^\.(\d+-\d+)$/.exec(name)?.[1] ?? []);
    const strays = ids.filter((id) => !kept.has(id) && Number.parseInt(id, 10) <= this.#owner);
    await disk.each(strays, (id) => this.#remove(id));
  }

  async #copy(part: Part): Promise<void> {
    const id = this.newId();
    await this.#withExisting(part, 'r', async (source) => {
      await this.#excess(source, part);
      await withFile(this.#path(id), 'wx', async (target) => {
        const buffer = Buffer.allocUnsafe(Math.min(part.length, COPY_BYTES));
        for (let at = 0; at < part.length;) {
          const { bytesRead } = await source.read(buffer, 0, Math.min(buffer.length, part.length - at), at);
          if (bytesRead === 0) throw this.#damaged(part);
          await writeAt(target, buffer.subarray(0, bytesRead), at);
          at += bytesRead;
          this.#volume.disk.heard();
        }
        await target.datasync();
      });
    });
    this.#replaced.push(part.id);
    part.id = id;
    part.shared = false;
  }

  async #excess(file: FileHandle, part: Part): Promise<number> {
    const { size } = await file.stat();
    if (size < part.length) throw this.#damaged(part);
    return size - part.length;
  }

  #withExisting(part: Part, flags: string, use: (file: FileHandle) => Promise<void>): Promise<void> {
    return withFile(this.#path(part.id), flags, use).catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT' ? this.#damaged(part) : error;
    });
  }

  #damaged({ id, length }: Part): Error {
    return new Error(
      `the file in progress ${this.#path(id)} is missing or shorter than its ${length} bytes; ` +
        "restore it, or move its partition's folder away and replay",
    );
  }

  #remove(id: string): Promise<void> {
    return unlink(this.#path(id)).catch(ignoring('ENOENT'));
  }

  #path(id: string): string {
    return join(this.#folder, `.${id}`);
  }
}

/** A write may stop short, as on a disk that is nearly full. */
async function writeAt(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}
