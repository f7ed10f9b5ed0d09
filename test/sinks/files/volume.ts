import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, type TestRoute } from '../../worker/harness.ts';

/** The folder of the claim `data`, read as any other program would read it. */
export class TestVolume {
  readonly root: string;
  readonly flags: string[];

  constructor(readonly parent = scratchFolder()) {
    this.root = join(parent, 'data');
    this.flags = ['--volumes', parent];
    mkdirSync(this.root, { recursive: true });
  }

  /** The finished files of a directory, in order of name. */
  files(directory: string) {
    const path = join(this.root, directory);
    if (!existsSync(path)) return [];
    const entries = readdirSync(path, { withFileTypes: true }).filter((entry) => entry.isFile());
    return entries.map(({ name }) => join(path, name)).toSorted();
  }

  texts(directory: string) {
    return this.files(directory).map((file) =>
      file.endsWith('.gz') ? execFileSync('gzip', ['-dc', file], { encoding: 'utf8' }) : readFileSync(file, 'utf8'),
    );
  }

  /** For each finished file, its records' ids. Throws for a line that is cut short. */
  idsByFile(directory: string) {
    return this.texts(directory).map((text) => text.split(/(?<=\n)/).map((line) => JSON.parse(line).id as number));
  }

  ids(directory: string) {
    return this.idsByFile(directory).flat();
  }

  /** What lies in the sink's own `parts` or `manifests` folders. */
  hidden(folder: 'parts' | 'manifests') {
    const top = join(this.root, '.streamroute');
    const names = existsSync(top) ? readdirSync(top, { recursive: true, encoding: 'utf8' }) : [];
    return names.filter((name) => name.includes(`/${folder}/`)).map((name) => join(top, name));
  }
}

export const filesSink = (block: object = {}, fields: object = {}) => ({
  sinks: [{ name: 'out', ...fields, files: { claimName: 'data', path: '{value.to}', ...block } }],
});

/** From now on, the route's workers are started by this shell command, to which Node and its arguments are added. */
export function startThrough(route: TestRoute, command: string) {
  route.launcher = ['sh', '-c', `exec ${command} "$@"`, 'sh'];
}
