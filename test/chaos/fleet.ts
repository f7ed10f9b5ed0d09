import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { WorkerStatus } from '../../src/api/worker-status.ts';
import { checkout } from '../bed/checkout.ts';
import { freePort } from '../bed/ports.ts';
import type { Stage } from './stage.ts';

export const WORKERS = ['worker-a', 'worker-b', 'worker-c'];
export const SESSION_MS = 6000;

/** The workers of one run. As under Kubernetes, one that was killed is started again; any other end is a failure. */
export class Fleet {
  readonly deaths: string[] = [];
  readonly #stage: Stage;
  readonly #file: string;
  readonly #log: string;
  readonly #running = new Map<string, { child: ChildProcess; port: number }>();
  readonly #killAll = () => this.#running.forEach(({ child }) => child.kill('SIGKILL'));

  constructor(stage: Stage, route: object, log: string) {
    this.#stage = stage;
    this.#file = join(stage.folder, 'route.json');
    this.#log = log;
    writeFileSync(this.#file, JSON.stringify(route));
    process.once('exit', this.#killAll);
  }

  /** With `anonymous`, it joins as a new member, like a new pod. */
  async start(id: string, { anonymous = false } = {}): Promise<void> {
    const { folder, volume } = this.#stage;
    const port = await freePort();
    const flags = ['--secrets', folder, '--volumes', folder, '--listen', `127.0.0.1:${port}`, '--revision', '1'];
    const member = ['--session-timeout', `${SESSION_MS}ms`, ...(anonymous ? [] : ['--id', id])];
    const [program, ...args] = [...volume.launcher, process.execPath, join(checkout, 'bin/streamroute.js')];
    const child = spawn(program!, [...args, 'run', this.#file, ...flags, ...member], { stdio: 'pipe' });
    this.#running.set(id, { child, port });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      appendFileSync(this.#log, text.replaceAll(/^(?=.)/gm, `${id} `));
    });
    child.once('exit', (code, signal) => {
      if (this.#running.get(id)?.child === child) this.deaths.push(`${id} ended with ${code ?? signal}`);
    });
  }

  async end(id: string, signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    const child = this.#running.get(id)?.child;
    this.#running.delete(id);
    if (child?.kill(signal)) await once(child, 'exit');
  }

  signal(id: string, signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#running.get(id)!.child.kill(signal);
  }

  statuses(): Promise<WorkerStatus[]> {
    const ask = async ({ port }: { port: number }) => {
      const response = await fetch(`http://127.0.0.1:${port}/status`, { signal: AbortSignal.timeout(5000) });
      return (await response.json()) as WorkerStatus;
    };
    return Promise.all([...this.#running.values()].map(ask));
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#running.keys()].map((id) => this.end(id, 'SIGKILL')));
    process.off('exit', this.#killAll);
  }
}
