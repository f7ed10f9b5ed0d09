import { readFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Reference } from '../api/value.ts';
import type { Environment } from '../sinks/contract.ts';

/** Each holds a folder for every Secret, ConfigMap or claim, by name. */
export interface Folders {
  readonly secrets?: string | undefined;
  readonly configMaps?: string | undefined;
  readonly volumes?: string | undefined;
}

export function environmentOf({ secrets, configMaps, volumes }: Folders): Environment {
  return {
    async read({ value, secretKeyRef, configMapKeyRef }, field) {
      if (secretKeyRef) return readKey(secrets, secretKeyRef, `${field} is in the Secret`, '--secrets');
      if (configMapKeyRef) return readKey(configMaps, configMapKeyRef, `${field} is in the ConfigMap`, '--config-maps');
      return value!;
    },
    async volume(claimName) {
      if (volumes === undefined)
        throw new Error(`the claim ${claimName} has no folder; give --volumes DIR, with DIR/${claimName} in it`);
      const folder = resolve(volumes, claimName);
      if ((await stat(folder).catch(() => undefined))?.isDirectory()) return folder;
      throw new Error(`the folder ${folder} for the claim ${claimName} does not exist; create it`);
    },
  };
}

async function readKey(
  folder: string | undefined,
  { name, key }: Reference,
  where: string,
  flag: string,
): Promise<string> {
  if (folder === undefined)
    throw new Error(`${where} ${name}; give ${flag} DIR, with the file DIR/${name}/${key} in it`);
  const file = join(folder, name, key);
  try {
    // Editors and echo add a line break that nobody means as part of a password.
    return (await readFile(file, 'utf8')).replace(/\r?\n$/, '');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Error(
      code === 'ENOENT'
        ? `${where} ${name}, which is missing or has no key ${key}; add it (there is no ${file})`
        : `${where} ${name}, but ${file} cannot be read (${code}); let the worker read it`,
      {
        cause: error,
      },
    );
  }
}
