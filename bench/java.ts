import { join } from 'node:path';
import { checkout } from '../test/bed/checkout.ts';
import { compileJava, logLevel } from '../test/bed/java.ts';
import type { JavaCode } from './workload.ts';

/** Compiles a workload's code together with a shared folder, and gives the arguments that put it on `java`'s path. */
export async function javaArguments(code: JavaCode, sharedFolder: string, jars: string): Promise<string[]> {
  const folders = [sharedFolder, ...code.folders].map((folder) => join(checkout, 'bench', folder));
  return [logLevel('warn'), '-cp', await compileJava(`bench-${code.className.split('$')[0]}`, folders, jars)];
}
