import { readdirSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { expect, test, vi } from 'vitest';
import { ManifestLog } from '../../../src/sinks/files/manifest-log.ts';
import { scratchFolder } from '../../worker/harness.ts';

// The calls still go to the real file system. The spies only let a test hold one back.
vi.mock('node:fs/promises', { spy: true });
const real = await vi.importActual<typeof fs>('node:fs/promises');

const manifestOf = (owner: number) => ({ owner, epoch: 1, open: [], complete: [] });

test.for([
  ['open', 1],
  ['open', 3],
  ['readdir', 1],
  ['readdir', 3],
  ['link', 1],
  ['link', 3],
] as const)('a worker paused before its %s cannot publish after %i manifests of another', async ([call, count]) => {
  const folder = scratchFolder();
  const log = new ManifestLog(folder);
  await log.publish(1, manifestOf(1));
  vi.mocked(fs[call]).mockImplementationOnce((async (...args: unknown[]) => {
    for (let number = 2; number < 2 + count; number++) await log.publish(number, manifestOf(2));
    return Reflect.apply(real[call], undefined, args);
  }) as never);
  await expect(log.publish(2, manifestOf(1))).rejects.toThrow('another worker has taken over');
  expect(readdirSync(folder)).toEqual([`00000000000${count + 1}.json`]);
  expect((await log.latest()).manifest?.owner).toBe(2);
});
