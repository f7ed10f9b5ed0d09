import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.ts';
import { mavenJars } from './java.ts';
import { run } from './shell.ts';

const version = '17.5.0';

/** The folder of `initdb`, `pg_ctl` and `postgres`. These builds have no `psql`. */
export async function postgresBinaries(): Promise<string> {
  const platform = `${process.platform}-${process.arch === 'arm64' ? 'arm64v8' : 'amd64'}`;
  const artifact = `embedded-postgres-binaries-${platform}`;
  const jars = await mavenJars('postgres-jars', [`io.zonky.test.postgres:${artifact}:${version}`]);
  const folder = await cached('postgres', [artifact, version], async (draft) => {
    await run('jar', ['xf', join(jars, '..', `${artifact}-${version}.jar`)], { cwd: draft });
    const archive = (await readdir(draft)).find((name) => name.endsWith('.txz'))!;
    await run('tar', ['xf', archive], { cwd: draft });
    await rm(join(draft, archive));
  });
  return join(folder, 'bin');
}
