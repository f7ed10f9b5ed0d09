import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaClient } from '../test/bed/client.ts';
import type { Sample } from './figures.ts';

const stallSeconds = 60;

export interface Goal {
  topics: string[];
  count: number;
  /** Given for a workload that shuffles, whose samples then tell when the program joined this group. */
  group?: string;
}

/** Runs a command until `count` records are committed to the topics, sampling its progress and its use of the machine. */
export async function meter(command: string[], kafka: KafkaClient, { topics, count, group }: Goal): Promise<Sample[]> {
  const [program = '', ...args] = command;
  const start = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = new Promise((resolve) => child.once('close', resolve));
  const kill = () => void child.kill('SIGKILL');
  process.once('exit', kill);
  let log = '';
  for (const output of [child.stdout, child.stderr]) output.on('data', (text) => (log = (log + text).slice(-4000)));

  const samples: Sample[] = [];
  let moved = { seconds: 0, records: 0 };
  let joined = false;
  // Each step of a shuffle waits for a commit, so the last results may come that much after the others.
  const settleSeconds = group ? 3 : 1;
  try {
    for (;;) {
      await sleep(moved.records === 0 ? 50 : 200);
      const records = await kafka.countOffsets(topics, { isolation: 'read_uncommitted' });
      if (group) joined ||= (await kafka.describeGroup(group)).state === 'Stable';
      const seconds = (performance.now() - start) / 1000;
      if (!child.pid || child.exitCode !== null || child.signalCode !== null) {
        throw new Error(`It ended with ${child.exitCode ?? child.signalCode} after ${records} records:\n${log}`);
      }
      samples.push({ seconds, records, joined, ...usageOf(child.pid) });
      if (records !== moved.records) moved = { seconds, records };
      const quiet = seconds - moved.seconds;
      // Transaction markers take offsets too, so the count alone does not show that the last record is out.
      if (records >= count && quiet >= settleSeconds && (await kafka.countOffsets(topics)) === records) return samples;
      if (records > 2 * count + 10_000) throw new Error(`It wrote ${records} records for ${count}:\n${log}`);
      if (quiet > stallSeconds) throw new Error(`It stalled at ${records} of ${count} records:\n${log}`);
    }
  } finally {
    child.kill('SIGTERM');
    const limit = setTimeout(kill, 15_000);
    await closed;
    clearTimeout(limit);
    process.off('exit', kill);
  }
}

/** Covers all threads of the process. Each of the programs is a single process. */
export function usageOf(pid: number): Pick<Sample, 'cpuSeconds' | 'peakMiB'> {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [userTicks, systemTicks] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  const peakKiB = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0;
  return { cpuSeconds: (Number(userTicks) + Number(systemTicks)) / 100, peakMiB: Number(peakKiB) / 1024 };
}
