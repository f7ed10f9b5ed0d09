import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Properties } from './kafka-settings.ts';

const startLimitMs = 170_000;

/** One Kafka process and its data, which outlives restarts. */
export class KafkaNode {
  readonly #folder = mkdtempSync(join(tmpdir(), 'streamroute-kafka-'));
  readonly #javaArgs: string[];
  #child: ChildProcess | undefined;

  constructor(jvmFlags: string[], clusterId: string, settings: Properties) {
    const lines = Object.entries({ ...settings, 'log.dirs': join(this.#folder, 'data') });
    writeFileSync(join(this.#folder, 'server.properties'), lines.map((line) => `${line.join('=')}\n`).join(''));
    this.#javaArgs = [...jvmFlags, 'Node', this.#folder, clusterId];
  }

  async start(): Promise<void> {
    if (this.#child) return;
    // Detached, so that Ctrl-C reaches only the parent; the node follows when its standard input closes.
    const child = spawn('java', this.#javaArgs, { detached: true });
    this.#child = child;
    child.once('exit', () => (this.#child = undefined));
    let log = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => (log = (log + text).slice(-8000)));
    const limit = setTimeout(() => child.kill('SIGKILL'), startLimitMs);
    await new Promise<void>((resolve, reject) => {
      createInterface(child.stdout).on('line', (line) => line === 'ready' && resolve());
      child.once('error', reject).once('close', () => reject(new Error(`Kafka did not start:\n${log}`)));
    }).finally(() => clearTimeout(limit));
  }

  async stop(signal: NodeJS.Signals): Promise<void> {
    if (this.#child?.kill(signal)) await once(this.#child, 'exit');
  }

  async remove(): Promise<void> {
    await this.stop('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
