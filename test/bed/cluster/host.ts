import { existsSync, readFileSync } from 'node:fs';
import { withLock } from '../cache.ts';
import { isInstalled, run, step } from '../shell.ts';
import type { Engine } from './handle.ts';

/** The container engine that runs on this machine, if any. `STREAMROUTE_ENGINE` decides instead, when set. */
export async function findEngine(): Promise<Engine | undefined> {
  const chosen = process.env.STREAMROUTE_ENGINE;
  if (chosen === 'docker' || chosen === 'podman') return chosen;
  if (chosen === 'none') return undefined;
  if (chosen) throw new Error(`STREAMROUTE_ENGINE is "${chosen}". Set it to docker, podman or none.`);

  // An engine on another machine is of no use, since its pods could not reach this one's loopback.
  const endpoint = await outputOf('docker', ['context', 'inspect', '--format', '{{.Endpoints.docker.Host}}']);
  const socket = /^unix:\/\/(.+)/.exec(endpoint)?.[1];
  if (socket && existsSync(socket) && (await outputOf('docker', ['info']))) return 'docker';
  return (await outputOf('podman', ['info'])) ? 'podman' : undefined;
}

const outputOf = (program: string, args: string[]) => run(program, args).catch(() => '');

/** Checks that this machine can run a node without an engine. */
export function requireHost(): void {
  const unmet = [
    process.getuid?.() !== 0 && 'root',
    !isInstalled('apt-get') && 'Debian',
    !existsSync('/sys/fs/cgroup/memory') && 'cgroup v1',
  ].filter(Boolean);
  if (unmet.length > 0) {
    throw new Error(
      `No container engine is running, and without one the cluster needs ${unmet.join(', ')}. Start Docker or Podman.`,
    );
  }
}

export async function installPackages(): Promise<void> {
  await withLock('apt', async () => {
    const wanted = readFileSync(new URL('debian-packages.txt', import.meta.url), 'utf8').match(/\S+/g) ?? [];
    const states = (await run('dpkg-query', ['--show', '--showformat=${Package} ${db:Status-Status}\n'])).split('\n');
    const missing = wanted.filter((name) => !states.includes(`${name} installed`));
    if (missing.length === 0) return;
    await step(`Installing ${missing.join(', ')}`, async () => {
      const env = { DEBIAN_FRONTEND: 'noninteractive' };
      await run('apt-get', ['update', '-qq'], { env });
      await run('apt-get', ['install', '-y', '-qq', '--no-remove', '--no-install-recommends', ...missing], { env });
    });
  });
}
