import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readlink, rename, rm, symlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning, say, step } from './shell.ts';

export const cacheRoot = resolve(process.env.STREAMROUTE_CACHE || join(homedir(), '.cache', 'streamroute'));

export function digest(inputs: unknown): string {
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

/** The lock is a symbolic link to its owner's process id, since making one is atomic and carries the id with it. */
export async function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  const lock = join(cacheRoot, `${name}.lock`);
  await mkdir(cacheRoot, { recursive: true });
  for (let attempt = 0; !(await tryLock(lock)); attempt++) {
    const owner = Number(await readlink(lock).catch(() => 0));
    if (owner && !isRunning(owner)) await rm(lock, { force: true });
    else if (owner && attempt % 120 === 4) say(`Waiting for process ${owner}, which holds ${lock}`);
    await sleep(250);
  }
  try {
    return await work();
  } finally {
    await rm(lock, { force: true });
  }
}

async function tryLock(lock: string): Promise<boolean> {
  try {
    await symlink(String(process.pid), lock);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
