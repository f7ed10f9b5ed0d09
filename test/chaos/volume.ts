import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, statfsSync } from 'node:fs';
import { run } from '../bed/shell.ts';

const ROOM = '4g';

export interface Volume {
  /** A command through which a program sees the volume at its path. */
  launcher: string[];
  /** Where this process sees it. */
  outside: string;
  /** Leaves no room for another block. */
  fill(): Promise<void>;
  enlarge(): Promise<void>;
  stop(): void;
}

/** A real file system that can be full: a tmpfs, in namespaces that last until this process ends. */
export async function mountVolume(path: string): Promise<Volume> {
  mkdirSync(path, { recursive: true });
  const script = `mount -t tmpfs -o size=${ROOM} tmpfs "$0" && echo && exec cat`;
  const holder = spawn('unshare', ['--map-root-user', '--mount', 'sh', '-c', script, path], { detached: true });
  const failed = once(holder, 'exit').then(() => Promise.reject(new Error('A volume needs user namespaces.')));
  await Promise.race([once(holder.stdout, 'data'), failed]);
  const enter = ['--target', String(holder.pid), '--user', '--mount', '--preserve-credentials'];
  const outside = `/proc/${holder.pid}/root${path}`;
  const resize = async (size: string) => {
    await run('nsenter', [...enter, 'mount', '--options-mode', 'ignore', '-o', `remount,size=${size}`, path]);
  };
  return {
    launcher: ['nsenter', ...enter],
    outside,
    fill() {
      const { blocks, bfree, bsize } = statfsSync(outside);
      return resize(String((blocks - bfree + 1) * bsize));
    },
    enlarge: () => resize(ROOM),
    stop: () => void holder.stdin.end(),
  };
}
