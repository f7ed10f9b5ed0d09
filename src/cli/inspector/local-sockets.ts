/** Workers on this machine are found by their sockets, in a folder that only their user can enter. */

import { lstatSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { shortHash } from '../../worker/checkpoint.ts';
import { UserError } from '../errors.ts';

export interface LocalSocket {
  readonly pid: number;
  readonly path: string;
}

function socketFolder(): string {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `streamroute-sockets-${user}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const entry = lstatSync(folder);
  if (entry.isDirectory() && entry.uid === user && (entry.mode & 0o077) === 0) return folder;
  throw new UserError(`${folder} is open to another user. Remove it, or set TMPDIR to a folder of your own`);
}

/** The group's name may be too long for a socket's, or be no file name at all. */
function prefixOf(group: string): string {
  return `${Buffer.from(shortHash(group)).toString('hex')}-`;
}

/** A free path for this process. Sockets that killed workers have left are removed. */
export function claimSocket(group: string): string {
  const folder = socketFolder();
  for (const { pid, path } of socketsIn(folder, '')) {
    if (pid === process.pid || !isAlive(pid)) rmSync(path, { force: true });
  }
  return join(folder, `${prefixOf(group)}${process.pid}`);
}

export function socketsOf(group: string): LocalSocket[] {
  return socketsIn(socketFolder(), prefixOf(group)).filter(({ pid }) => isAlive(pid));
}

function socketsIn(folder: string, prefix: string): LocalSocket[] {
  return readdirSync(folder)
    .filter((name) => name.startsWith(prefix) && /-[1-9]\d*$/.test(name))
    .map((name) => ({ pid: Number(name.split('-').at(-1)), path: join(folder, name) }));
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
