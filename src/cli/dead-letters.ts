import { Archive, type LetterOptions } from './letters/archive.ts';
import { Counts } from './letters/counts.ts';
import { letterJson, letterText } from './letters/show.ts';
import { nameInCluster } from './live/find.ts';
import { note, print } from './stdout.ts';
import { counted } from './terminal.ts';

export interface DeadLettersOptions extends LetterOptions {
  readonly show?: boolean;
}

export async function deadLetters(file: string, options: DeadLettersOptions): Promise<void> {
  const name = nameInCluster(file, options);
  if (name !== undefined) return (await import('./letters/in-cluster.ts')).runInCluster('dead-letters', name, options);
  const render = options.output === 'json' ? letterJson : letterText;
  return Archive.open(file, options, async (archive) => {
    const counts = new Counts({ count: 'COUNT', redriven: 'REDRIVEN' });
    for await (const found of archive.letters()) {
      counts.add(found.letter, 'count');
      if (found.redriven) counts.add(found.letter, 'redriven');
      if (options.show && !(await print(render(found)))) return;
      if (counts.total.count === archive.filter.limit) break;
    }
    if (!options.show && !(await print(counts.render(options.output)))) return;
    const { count, redriven } = counts.total;
    const summary = archive.cluster.topic(archive.topic)
      ? `Found ${counted(count, 'dead letter')} in ${archive.topic}${redriven > 0 ? `, ${redriven} of them redriven` : ''}.`
      : `Found no dead letters: the topic ${archive.topic} does not exist. The first one creates it.`;
    note(summary);
  });
}
