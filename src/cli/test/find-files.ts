import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../errors.ts';
import { entryAt, fileError } from '../files.ts';
import { TEST_FILE } from './suite.ts';

/** A folder stands for the tests anywhere below it, and a route for those beside it. */
export function testFilesAt(path: string): string[] {
  if (!entryAt(path)?.isDirectory()) {
    const beside = path.replace(/\.ya?ml$/, '.test$&');
    return [entryAt(beside) ? beside : path];
  }
  const files = testFilesBelow(path);
  if (files.length > 0) return files.toSorted();
  throw new UserError(`Found no tests in ${path}. A route's tests go beside it: route.test.yaml for route.yaml.`);
}

function testFilesBelow(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.name.startsWith('.') || entry.name === 'node_modules') return [];
      return entry.isDirectory() ? testFilesBelow(path) : TEST_FILE.test(path) ? [path] : [];
    });
  } catch (error) {
    throw fileError('read', folder, error);
  }
}
