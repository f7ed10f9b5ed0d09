import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { waitFor } from '../bed/wait.ts';
import { bin } from './command.ts';

test("as a container's first process, a worker that is still loading its route ends on SIGTERM", async () => {
  const container = ['--user', '--map-root-user', '--pid', '--kill-child'];
  // Its standard input stays open, so the route never comes.
  const unshare = spawn('unshare', [...container, process.execPath, bin, 'run', '-']);
  onTestFinished(() => void unshare.kill('SIGKILL'));
  const children = `/proc/${unshare.pid}/task/${unshare.pid}/children`;
  const pid = await waitFor('the worker to start', () => Number(readFileSync(children, 'utf8')));

  // Nothing shows when Node has booted, and a signal before that is lost.
  await waitFor('the worker to end', () => unshare.exitCode !== null || !process.kill(pid, 'SIGTERM'));
  expect(unshare.exitCode).toBe(143);
});
