import { spawn, spawnSync } from 'node:child_process';

export interface RunOptions {
  cwd?: string;
  /** Added to this process's environment. */
  env?: Record<string, string>;
  input?: string;
}

/** Runs a program to its end and gives its standard output. A failure carries the end of what it printed. */
export function run(program: string, args: string[], { cwd, env, input }: RunOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, env: { ...process.env, ...env } });
    let stdout = '';
    let stderr = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
    // A program may end without reading its input; its exit code tells how it went.
    child.stdin.on('error', () => {}).end(input);
    child.on('error', reject);
    child.on('close', (code, signal) => {
      if (code === 0) return resolve(stdout);
      const output = `${stdout.slice(-3000)}${stderr.slice(-5000)}`;
      reject(new Error(`${[program, ...args].join(' ')} ended with ${code ?? signal}:\n${output}`));
    });
  });
}

export function isInstalled(program: string): boolean {
  return spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;
}

export function requireProgram(program: string, remedy: string): void {
  if (!isInstalled(program)) throw new Error(`The test bed needs "${program}", which is not on the PATH. ${remedy}`);
}

export function say(message: string): void {
  process.stderr.write(`[bed] ${message}\n`);
}

/** Announces slow work, shows that it is still going, and tells how long it took. */
export async function step<T>(description: string, work: () => Promise<T>): Promise<T> {
  const start = Date.now();
  const elapsed = () => `${Math.round((Date.now() - start) / 1000)} s`;
  say(`${description} ...`);
  const ticker = setInterval(() => say(`${description} ... ${elapsed()}`), 30_000);
  try {
    const result = await work();
    say(`${description}: done in ${elapsed()}`);
    return result;
  } finally {
    clearInterval(ticker);
  }
}

/**
 * Starts a bash script that should tidy up and end when its standard input closes. That happens however this process
 * ends, SIGKILL included; Ctrl-C does not reach the script, so it cannot interrupt the tidying.
 */
export function leash(bashArgs: string[]): { release(): Promise<void> } {
  const child = spawn('bash', bashArgs, { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  const exited = new Promise<void>((resolve) => child.once('exit', () => resolve()));
  return {
    release() {
      child.stdin.destroy();
      return exited;
    },
  };
}

/** Resolves at Ctrl-C or SIGTERM. A second signal ends the process at once. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    process.once('SIGINT', () => resolve()).once('SIGTERM', () => resolve());
  });
}

/** For commands that people run: the bed's errors say what to do, and a stack trace would only bury that. */
export function reportErrorsPlainly(): void {
  process.on('uncaughtException', (error) => {
    console.error(error.message);
    process.exit(1);
  });
}
