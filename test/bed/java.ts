import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { cached, withLock } from './cache.ts';
import { requireProgram, run } from './shell.ts';

const remedy = 'Install a JDK (17 or later) and Maven, for example with "apt-get install default-jdk-headless maven".';

/** Short-lived test JVMs start sooner, and leave more of the cores to the tests, without the optimising compiler. */
export const quickJvm = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

export const logLevel = (level: string) => `-Dorg.slf4j.simpleLogger.defaultLogLevel=${level}`;

let javaChecked = false;

function requireJava(): void {
  if (javaChecked) return;
  requireProgram('java', remedy);
  const major = /version "(\d+)/.exec(spawnSync('java', ['-version'], { encoding: 'utf8' }).stderr)?.[1];
  if (!(Number(major) >= 17)) throw new Error(`The test bed needs Java 17, but found ${major ?? 'none'}. ${remedy}`);
  javaChecked = true;
}

/** The class path of these `group:artifact:version` coordinates, with their dependencies and a logger. */
export async function mavenJars(name: string, coordinates: string[]): Promise<string> {
  requireJava();
  const project = pom([...coordinates, 'org.slf4j:slf4j-simple:1.7.36']);
  const folder = await cached(name, project, async (draft) => {
    requireProgram('mvn', remedy);
    requireProgram('javac', remedy);
    await writeFile(join(draft, 'pom.xml'), project);
    const copy = ['-B', '-q', 'dependency:copy-dependencies', '-DincludeScope=runtime', '-DoutputDirectory=lib'];
    // Maven's local repository is not safe for two downloads at once.
    await withLock('maven', () => run('mvn', copy, { cwd: draft }));
  });
  return join(folder, 'lib', '*');
}

/** Compiles the Java files in these folders, and gives the class path that runs them. */
export async function compileJava(name: string, sourceFolders: string[], jars: string): Promise<string> {
  const files = sourceFolders.flatMap((folder) =>
    readdirSync(folder)
      .filter((file) => file.endsWith('.java'))
      .map((file) => join(folder, file)),
  );
  const classes = await cached(name, [jars, files.map((file) => readFileSync(file, 'utf8'))], (draft) => {
    requireProgram('javac', remedy);
    const flags = [...quickJvm.map((flag) => `-J${flag}`), '--release', '17', '-proc:none'];
    return run('javac', [...flags, '-cp', jars, '-d', draft, ...files]);
  });
  return `${classes}${delimiter}${jars}`;
}

function pom(coordinates: string[]): string {
  const fields = (coordinate: string) => {
    const [group, artifact, version] = coordinate.split(':');
    return `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
  };
  const dependencies = coordinates.map((coordinate) => `<dependency>${fields(coordinate)}</dependency>`);
  return `<project xmlns="http://maven.apache.org/POM/4.0.0"><modelVersion>4.0.0</modelVersion>
${fields('streamroute:bed:1')}<packaging>pom</packaging>
<dependencies>${dependencies.join('\n')}</dependencies></project>`;
}
