// A preload that makes a worker signal itself at one call to the file system. The query of its URL says which:
// `call`, `when` (before or after), `path` (a pattern for the call's paths) and `signal`.
import { writeSync } from 'node:fs';
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

const { call, when, path, signal } = Object.fromEntries(new URL(import.meta.url).searchParams);
const real = fs[call];
let armed = true;

function stop() {
  writeSync(2, 'at the stopping point\n');
  process.kill(process.pid, signal);
}

fs[call] = async (...args) => {
  const hit = armed && new RegExp(path).test(args.join(' '));
  if (hit) armed = false;
  if (hit && when === 'before') stop();
  const result = await real(...args);
  if (hit && when === 'after') stop();
  return result;
};
syncBuiltinESMExports();
