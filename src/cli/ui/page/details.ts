/** The panel of sample records and dead letters. */

import type { Sample } from '../../../api/inspection.ts';
import { sampleWords } from '../../live/sample-words.ts';
import { ask } from './ask.ts';
import { button, byId, element } from './dom.ts';
import { markChosen } from './graph.ts';

let asking = new AbortController();

/** For a box of the graph, or with none for all dead letters. */
export function showDetails(id: string | undefined): void {
  const signal = restart(id);
  const [kind, name] = id?.split('/') ?? [];
  const parts: HTMLElement[] = [];
  if (id !== undefined) {
    const samples = ask<Sample[]>(
      `samples?${new URLSearchParams({ of: kind === 'sink' ? id : name! }).toString()}`,
      signal,
    );
    parts.push(list('Sample records', 'samples', samples, 'No record came this way.'));
  }
  if (kind !== 'branch') {
    const own = ask<Sample[]>('letters', signal).then((all) =>
      all.filter(({ deadLetter }) => id === undefined || deadLetter?.stage === id),
    );
    parts.push(list('Recent dead letters', 'letters', own, 'None.'));
  }
  const title = element('h2', '', name ?? 'Dead letters', element('small', '', kind ?? ''));
  title.append(
    button('', () => showDetails(id), 'Refresh'),
    button('', hideDetails, 'Close'),
  );
  byId('details').replaceChildren(title, ...parts);
  byId('details').hidden = false;
}

export function hideDetails(): void {
  restart(undefined);
  byId('details').hidden = true;
}

function restart(id: string | undefined): AbortSignal {
  asking.abort();
  asking = new AbortController();
  markChosen(id);
  return asking.signal;
}

function list(heading: string, className: string, samples: Promise<Sample[]>, none: string): HTMLElement {
  const body = element('div', className, element('p', 'quiet', 'Waiting for records…'));
  void samples.then(
    (all) => body.replaceChildren(...(all.length === 0 ? [element('p', 'quiet', none)] : all.map(recordOf))),
    (error: Error) => body.replaceChildren(element('p', 'quiet', error.message)),
  );
  return element('div', '', element('h3', '', heading), body);
}

function recordOf(sample: Sample): HTMLElement {
  const { deadLetter } = sample;
  const { about, value } = sampleWords(sample);
  return element(
    'div',
    'record',
    ...(deadLetter
      ? [element('p', 'reason', `${deadLetter.reason} at ${deadLetter.stage}: ${deadLetter.message}`)]
      : []),
    element('p', 'quiet', about.join(' · ')),
    element('pre', '', value),
  );
}
