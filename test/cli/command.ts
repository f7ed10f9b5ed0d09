import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { checkout } from '../bed/checkout.ts';

export const bin = join(checkout, 'bin/streamroute.js');

/** Runs the built command to its end. */
export function streamroute(args: string[], { cwd = checkout, input = '' } = {}) {
  const child = spawn(process.execPath, [bin, ...args], { cwd });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  return new Promise<typeof output & { status: number | null }>((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, ...output }));
  });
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
