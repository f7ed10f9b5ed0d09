import { chmodSync, readdirSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { scratchFolder, useKafka } from '../../worker/harness.ts';
import { describeSinkContract } from '../contract.ts';
import { startThrough, TestVolume } from './volume.ts';

describeSinkContract('files', useKafka(), async (route) => {
  const volume = new TestVolume();
  const outside = scratchFolder();
  symlinkSync(outside, join(volume.root, 'exit'));
  // Permissions do not bind root, except in a user namespace that gives it no privileges.
  if (process.getuid!() === 0) startThrough(route, 'unshare --user');
  return {
    block: { files: { claimName: 'data', path: '{value.to}' } },
    flags: volume.flags,
    read: async (to) => volume.ids(to),
    async list() {
      const escaped = [...readdirSync(outside), ...readdirSync(volume.parent).filter((name) => name !== 'data')];
      const entries = readdirSync(volume.root, { withFileTypes: true });
      const directories = entries.filter((entry) => entry.isDirectory() && entry.name !== '.streamroute');
      return [...directories.map(({ name }) => name), ...escaped];
    },
    async breakOne(to) {
      chmodSync(join(volume.root, to), 0o555);
      return async () => chmodSync(join(volume.root, to), 0o755);
    },
    hostileNames: [
      '..',
      '../up',
      'a/../../up',
      relative(volume.root, outside),
      outside,
      'exit',
      'exit/deeper',
      '.streamroute/out',
      'line\nbreak',
      'back\\slash',
      'é'.repeat(128),
      `$(id) "it's" *`,
      '-rf',
      '%2e%2e',
    ],
  };
});
