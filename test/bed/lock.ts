import { lstat, lutimes, mkdir, readlink, rm, symlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { say } from './shell.ts';

const touchEveryMs = 5000;
const abandonedAfterMs = 120_000;

/** Does the work under a lock: a symbolic link to the owner's process id, which one atomic call both makes and signs. */
export async function holding<T>(lock: string, work: () => Promise<T>): Promise<T> {
  await mkdir(dirname(lock), { recursive: true });
  for (let attempt = 0; !(await tryLock(lock)); attempt++) {
    if (await isAbandoned(lock)) await rm(lock, { force: true });
    else if (attempt % 120 === 8) say(`Waiting for another run, which holds ${lock}`);
    await sleep(250);
  }
  const touching = setInterval(() => void lutimes(lock, new Date(), new Date()).catch(() => {}), touchEveryMs);
  try {
    return await work();
  } finally {
    clearInterval(touching);
    await rm(lock, { force: true });
  }
}

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code;

async function tryLock(lock: string): Promise<boolean> {
  try {
    await symlink(String(process.pid), lock);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** Its owner is gone, or has stopped touching it: a dead owner's id may belong to another process by now. */
async function isAbandoned(lock: string): Promise<boolean> {
  try {
    if (Date.now() - (await lstat(lock)).mtimeMs > abandonedAfterMs) return true;
    process.kill(Number(await readlink(lock)), 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}
