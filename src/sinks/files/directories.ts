import { access, constants, lstat, mkdir, realpath, stat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { quoted, Refusal } from '../refusal.ts';
import { codeOf, ignoring } from './disk.ts';
import { HIDDEN_FOLDER } from './rules.ts';

/** How file systems turn down a name, where other errors are about the volume. */
const BAD_NAME = new Set(['ENAMETOOLONG', 'EINVAL', 'EILSEQ']);

/**
 * Makes a destination's directory and gives its real path. It goes a part at a time, so that nothing is created
 * behind a link that leaves the volume. `root` is a real path, and `name` has passed `pathProblem`.
 */
export async function makeDirectory(root: string, name: string): Promise<string | Refusal> {
  const refusal = (problem: string): Refusal => new Refusal('InvalidDestination', `${quoted(name)} ${problem}`);
  let path = root;
  try {
    for (const part of name.split('/')) {
      path = join(path, part);
      let found = await lstat(path).catch(ignoring('ENOENT'));
      if (!found) {
        await mkdir(path).catch(ignoring('EEXIST'));
        found = await lstat(path);
      }
      if (found.isSymbolicLink()) {
        const target = await realpath(path).catch(ignoring('ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES'));
        if (!target || !isOpenToRecords(root, target)) {
          return refusal('has a symbolic link that does not lead to a data directory inside the volume');
        }
        found = await stat((path = target));
      }
      if (!found.isDirectory()) return refusal('has a part that is a file, not a directory');
    }
  } catch (error) {
    if (BAD_NAME.has(codeOf(error) ?? '')) return refusal("is not a name that the volume's file system takes");
    throw error;
  }
  await access(path, constants.R_OK | constants.W_OK | constants.X_OK);
  return path;
}

/** The directory and those above it, up to the root. */
export function lineage(root: string, directory: string): string[] {
  return directory.length <= root.length ? [root] : [directory, ...lineage(root, dirname(directory))];
}

function isOpenToRecords(root: string, target: string): boolean {
  const parts = relative(root, target).split(sep);
  return parts[0] !== '..' && !parts.includes(HIDDEN_FOLDER);
}
