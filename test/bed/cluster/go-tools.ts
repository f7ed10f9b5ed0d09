import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../cache.ts';
import { requireProgram, run } from '../shell.ts';

const kubernetes = { minor: 37, patch: 2 };

const packages = {
  etcd: 'go.etcd.io/etcd/server/v3@v3.7.4',
  helm: 'helm.sh/helm/v4/cmd/helm@v4.3.2',
  kind: 'sigs.k8s.io/kind@v0.33.0',
};

type Go = (...args: string[]) => Promise<string>;

/** The path of a program built from its Go module. */
export async function goTool(name: keyof typeof packages): Promise<string> {
  const pinned = packages[name];
  const folder = await buildInModule(name, pinned, async (go, output) => {
    await go('get', '-tool', pinned);
    await go('build', '-o', join(output, name), pinned.replace(/@.*/, ''));
  });
  return join(folder, name);
}

/** The folder that holds these commands of Kubernetes. */
export function kubernetesTools(names: string[]): Promise<string> {
  const { minor, patch } = kubernetes;
  const version = `v1.${minor}.${patch}`;
  const pinned = `k8s.io/kubernetes@${version}`;
  const commands = names.map((name) => `k8s.io/kubernetes/cmd/${name}`);
  return buildInModule('kubernetes', [pinned, names], async (go, output) => {
    // Its go.mod finds its own libraries in a staging folder, which the module lacks: use their releases.
    const goMod = await readFile((await go('list', '-m', '-f', '{{.GoMod}}', pinned)).trim(), 'utf8');
    const libraries = [...goMod.matchAll(/(\S+) => \.\/staging/g)].map(([, library]) => library);
    const replacements = libraries.map((library) => `-replace=${library}=${library}@v0.${minor}.${patch}`);
    await go('mod', 'edit', `-require=${pinned}`, ...replacements, ...commands.map((command) => `-tool=${command}`));
    await go('mod', 'tidy');
    const stamps = Object.entries({ gitVersion: version, gitMajor: 1, gitMinor: minor }).map(
      ([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`,
    );
    await go('build', '-ldflags', `-s -w ${stamps.join(' ')}`, '-o', `${output}/`, ...commands);
  });
}

function buildInModule(name: string, inputs: unknown, build: (go: Go, output: string) => Promise<void>) {
  return cached(name, inputs, async (draft) => {
    requireProgram('go', `Install Go 1.26 or later, to build ${name}.`);
    const cwd = join(draft, 'module');
    const go: Go = (...args) => run('go', args, { cwd, env: { CGO_ENABLED: '0', GOWORK: 'off' } });
    await mkdir(cwd);
    await go('mod', 'init', `bed/${name}`);
    await build(go, draft);
  });
}
