import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Events } from '../../bench/sinks/events.ts';
import { folderWith } from '../cli/command.ts';

it("the sink benchmarks' check names each kind of wrong output", async () => {
  const lines = ['{"id":0,"a":1}', '{"id":1,"a":1}', '{"id":2,"a":1}'];
  const events = await Events.read(join(folderWith({ input: `${lines.join('\n')}\n` }), 'input'), 3);
  expect(await events.faults([lines.toReversed()])).toEqual([]);
  expect(
    await events.faults([
      [lines[0]!, lines[0]!],
      ['{"id":1,"a":2}', '{"id":3,"a":1}'],
    ]),
  ).toEqual(['1 missing', '1 repeated', '2 altered']);
});
