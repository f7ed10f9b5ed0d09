#!/usr/bin/env node
import { existsSync } from 'node:fs';
import module from 'node:module';

// From Node.js 22 on. Where nothing can be written, it does nothing.
module.enableCompileCache?.();

const entry = new URL('../dist/cli/main.js', import.meta.url);
if (existsSync(entry)) {
  const { main } = await import(entry.href);
  await main(process.argv);
} else {
  console.error('streamroute is not built yet. Run "npm ci" in its checkout.');
  process.exitCode = 1;
}
