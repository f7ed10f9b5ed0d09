import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test.each([
  ['--brokers', 'kafka'],
  ['--listen', 'everywhere'],
  ['--id', 'a/b'],
  ['--revision', 'one'],
  ['--session-timeout', '5'],
  ['--buffer', '10Ki'],
])('run refuses %s %s as wrong usage', (flag, value) => {
  // A closed port, should a flag ever be let through.
  const args = ['bin/streamroute.js', 'run', 'examples/orders/route.yaml', '--brokers', '127.0.0.1:1', flag, value];
  const { status, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 30_000 });
  expect(status).toBe(2);
  expect(stderr).toMatch(new RegExp(`^${flag} must be .*, not "${value}"\n$`));
});
