// Adds up the vitest JSON reports in a folder, and prints "N passed, N failed".
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = process.argv[2];
const files = readdirSync(folder).flatMap((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')).testResults);
const statuses = files.flatMap((file) => {
  const own = file.assertionResults.map((test) => test.status);
  // A file can fail with no failed test, in an import or a hook.
  return file.status === 'failed' && !own.includes('failed') ? [...own, 'failed'] : own;
});
const count = (wanted) => statuses.filter((status) => status === wanted).length;
const [passed, failed] = [count('passed'), count('failed')];
const skipped = statuses.length - passed - failed;

console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
process.exitCode = passed > 0 && failed === 0 ? 0 : 1;
