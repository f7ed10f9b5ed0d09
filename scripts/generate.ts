import { writeFile } from 'node:fs/promises';
import { goTool } from '../test/bed/cluster/go-tools.ts';
import { isInstalled, reportErrorsPlainly } from '../test/bed/shell.ts';
import { ROOT, plainFiles } from './generated-files.ts';
import { installFiles } from './install.ts';

async function write(files: Record<string, string>): Promise<void> {
  for (const [path, text] of Object.entries(files)) {
    await writeFile(new URL(path, ROOT), text);
    console.error(`wrote ${path}`);
  }
}

await write(await plainFiles());

// The chart now holds the new CRD. What remains needs Helm, or Go to build it.
reportErrorsPlainly();
await write(await installFiles(isInstalled('helm') ? 'helm' : await goTool('helm')));
