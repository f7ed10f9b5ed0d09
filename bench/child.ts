import { type ChildProcess, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';

const STOP_MS = 30_000;

/** A program that is being measured. */
export interface Child {
  process: ChildProcess;
  /** The end of what it has printed. */
  log(): string;
  /** Its exit code or signal, once it has ended. */
  ending(): number | string | undefined;
  ended: Promise<unknown>;
  /** Asks it to end, and makes it if it does not. */
  stop(): Promise<void>;
}

export function startChild([program = '', ...args]: string[], { ipc = false } = {}): Child {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe', ipc ? 'ipc' : 'ignore'] });
  const kill = () => void child.kill('SIGKILL');
  // First, as a later handler may remove the folder in which the program writes.
  process.prependOnceListener('exit', kill);
  const ended = new Promise((resolve) => child.once('close', resolve)).then(() => process.off('exit', kill));
  let log = '';
  for (const output of [child.stdout!, child.stderr!]) output.on('data', (text) => (log = (log + text).slice(-4000)));
  return {
    process: child,
    log: () => log,
    ending: () => child.exitCode ?? child.signalCode ?? undefined,
    ended,
    async stop() {
      child.kill('SIGTERM');
      const limit = setTimeout(kill, STOP_MS);
      await ended;
      clearTimeout(limit);
    },
  };
}

/** Covers all threads of the process. Each of the programs is a single process. */
export function usageOf(pid: number): { cpuSeconds: number; peakMiB: number } {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [userTicks, systemTicks] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  const peakKiB = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0;
  return { cpuSeconds: (Number(userTicks) + Number(systemTicks)) / 100, peakMiB: Number(peakKiB) / 1024 };
}
