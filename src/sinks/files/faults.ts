import { relative } from 'node:path';
import { messageOf } from '../../kafka/errors.ts';
import { quoted } from '../refusal.ts';
import { codeOf } from './disk.ts';

const FULL = 'is full; free some space or enlarge it';
const DENIED = "refuses the worker; let the worker's user or group write there";

const REMEDIES: Record<string, string> = {
  ENOSPC: FULL,
  EDQUOT: FULL,
  EACCES: DENIED,
  EPERM: `${DENIED}, and check that the file system has hard links`,
  EROFS: 'is read-only; mount it for writing',
  EXDEV: 'has another file system mounted inside it; keep all directories on one',
  EFBIG: 'takes no file that large; lower roll.size',
  EMFILE: 'cannot be opened, as the worker has no descriptors left; raise its limit',
  ENFILE: 'cannot be opened, as the node has no descriptors left; raise fs.file-max',
  EMLINK: 'takes no more directories in one; remove empty ones, or give path more levels',
  ENOENT: 'lost a file or directory that was in use; have clean-up jobs leave .streamroute alone',
  ESTALE: 'has a stale handle; mount it again if this lasts',
  ENOTSUP: 'lacks hard links, renames or syncs; use a POSIX file system',
  ENOSYS: 'lacks hard links, renames or syncs; use a POSIX file system',
};

/** The error for status, with the place and the remedy. */
export function explain(error: unknown, claimName: string, root: string): Error {
  const code = codeOf(error);
  if (code === undefined) return new Error(`on the claim ${claimName}, ${messageOf(error)}`, { cause: error });
  const { syscall, path, dest = path } = error as NodeJS.ErrnoException & { dest?: string };
  const place = dest === undefined ? '' : ` of ${quoted(relative(root, dest) || '.')}`;
  const remedy = REMEDIES[code] ?? 'failed; check its mount and its disk';
  return new Error(`the volume of the claim ${claimName} ${remedy} (${code} in ${syscall}${place})`, { cause: error });
}
