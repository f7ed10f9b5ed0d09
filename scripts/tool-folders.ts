/** Prints the folder of each named Go program, at the version that the test bed pins, for a workflow's PATH. */

import { dirname } from 'node:path';
import { goTool } from '../test/bed/cluster/go-tools.ts';

for (const name of process.argv.slice(2)) console.log(dirname(await goTool(name as Parameters<typeof goTool>[0])));
