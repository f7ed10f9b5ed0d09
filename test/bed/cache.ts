import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { holding } from './lock.ts';
import { step } from './shell.ts';

export const cacheRoot = resolve(process.env.STREAMROUTE_CACHE || join(homedir(), '.cache', 'streamroute'));

function digest(inputs: unknown): string {
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 12);
}

/**
 * Gives the folder that `build` filled for these inputs, building it the first time. It appears by one rename, so
 * nobody sees half of it; the lock only saves simultaneous runs from doing the same work.
 */
export async function cached(
  name: string,
  inputs: unknown,
  build: (folder: string) => Promise<unknown>,
): Promise<string> {
  const folder = join(cacheRoot, `${name}-${digest(inputs)}`);
  if (existsSync(folder)) return folder;
  await withLock(name, async () => {
    if (existsSync(folder)) return;
    await removeDrafts(folder);
    const draft = await mkdtemp(`${folder}.draft-`);
    try {
      await step(`Preparing ${name} (kept in ${cacheRoot})`, () => build(draft));
      if (!existsSync(folder)) await rename(draft, folder);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  });
  return folder;
}

/** An interrupted build leaves its draft behind. */
async function removeDrafts(folder: string): Promise<void> {
  const paths = (await readdir(cacheRoot)).map((entry) => join(cacheRoot, entry));
  for (const path of paths.filter((each) => each.startsWith(`${folder}.draft-`))) {
    await rm(path, { recursive: true, force: true });
  }
}

/** Keeps apart work of this name, in all the processes that share the cache. */
export function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  return holding(join(cacheRoot, `${name}.lock`), work);
}
