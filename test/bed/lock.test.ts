import { spawnSync } from 'node:child_process';
import { lutimesSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { holding } from './lock.ts';

function newLock() {
  const folder = mkdtempSync(join(tmpdir(), 'streamroute-lock-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'lock');
}

test('holders take turns', async () => {
  const lock = newLock();
  const events: string[] = [];
  const hold = () =>
    holding(lock, async () => {
      events.push('in');
      await sleep(20);
      events.push('out');
    });
  await Promise.all([hold(), hold()]);
  expect(events).toEqual(['in', 'out', 'in', 'out']);
});

test('a lock is taken over when its owner has ended', async () => {
  const lock = newLock();
  symlinkSync(String(spawnSync('true').pid), lock);
  expect(await holding(lock, async () => 'mine')).toBe('mine');
});

test("a lock is taken over when its owner's id has passed to another process", async () => {
  const lock = newLock();
  symlinkSync(String(process.pid), lock);
  lutimesSync(lock, 0, 0);
  expect(await holding(lock, async () => 'mine')).toBe('mine');
});
