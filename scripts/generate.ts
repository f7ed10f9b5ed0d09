import { writeFile } from 'node:fs/promises';
import { generatedFiles, ROOT } from './generated-files.ts';

for (const [path, text] of Object.entries(await generatedFiles())) {
  await writeFile(new URL(path, ROOT), text);
  console.error(`wrote ${path}`);
}
