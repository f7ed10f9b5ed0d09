import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { checkout } from '../bed/checkout.ts';

export const bin = join(checkout, 'bin/streamroute.js');

interface Options {
  cwd?: string;
  input?: string;
  env?: Record<string, string>;
}

/** Starts the built command, away from the user's own cluster. */
function start(args: string[], { cwd = checkout, input = '', env }: Options = {}) {
  const child = spawn(process.execPath, [bin, ...args], {
    cwd,
    env: { ...process.env, KUBECONFIG: '/dev/null', ...env },
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  const ended = new Promise<typeof output & { status: number | null }>((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, ...output }));
  });
  return { child, output, ended };
}

/** Runs the built command to its end. */
export const streamroute = (args: string[], options?: Options) => start(args, options).ended;

/** For a command that runs until it is stopped. */
export function startForTest(args: string[], options?: Options) {
  const started = start(args, options);
  onTestFinished(() => void started.child.kill('SIGKILL'));
  return started;
}

/** A folder with these files, which goes when the test ends. */
export function folderWith(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(tmpdir(), 'streamroute-cli-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Links the package's commands as npm would, and gives a PATH that has them. */
export function linkCommands(): string {
  const folder = folderWith({});
  const links: Record<string, string> = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8')).bin;
  for (const [name, file] of Object.entries(links)) symlinkSync(join(checkout, file), join(folder, name));
  return `${folder}:${process.env.PATH}`;
}

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A route whose `rest` starts on line 7, inside spec. */
export const routeYaml = (rest: string, name = 'test') => `apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata: {name: ${name}}
spec:
  kafka: {brokers: [kafka:9092]}
  sources: [{name: in, topics: [in]}, {name: text, topics: [text], format: text}]
${rest}
`;
