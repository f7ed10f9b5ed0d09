import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { LOOPBACK, serve } from '../worker/http.ts';
import { UsageError } from './errors.ts';
import { STDIN } from './files.ts';
import { listenFailure, portFlag } from './listen.ts';
import { type LiveOptions, withLiveRoute } from './live/find.ts';
import { Watcher } from './live/watcher.ts';
import type { FileOptions } from './preview/file-run.ts';
import { stopSignal } from './signals.ts';
import { note, print } from './stdout.ts';
import { jsonLine } from './terminal.ts';
import { fileSubject } from './ui/file-subject.ts';
import { liveSubject } from './ui/live-subject.ts';
import { POLICY, siteOf } from './ui/site.ts';
import type { Subject } from './ui/subject.ts';

export interface UiOptions extends LiveOptions, FileOptions {
  readonly port: string;
  readonly output: 'text' | 'json';
}

export async function ui(argument: string, inputs: readonly string[], options: UiOptions): Promise<void> {
  const port = portFlag('--port', options.port);
  if (inputs.length > 0) {
    if ([argument, ...inputs].includes(STDIN))
      throw new UsageError('ui reads its files more than once, so it cannot take standard input. Save that to a file.');
    return show(fileSubject(argument, inputs, { ...options, note: onceEach(note) }), port, options);
  }
  await withLiveRoute(argument, options, async (route) => {
    const watcher = new Watcher(route);
    await show(liveSubject(route, watcher), port, options).finally(() => watcher.close());
  });
}

async function show(subject: Subject, port: number, { output }: UiOptions): Promise<void> {
  // A wrong name or a missing right is better told here than on the page.
  await subject.look();
  const address = { host: LOOPBACK, port };
  const listener = await serve(address, siteOf(subject, readAsset), POLICY).catch((error: unknown) => {
    throw listenFailure(address, '--port', error);
  });
  const stopped = once(stopSignal(), 'abort');
  const url = `http://${LOOPBACK}:${listener.port}/`;
  await print(output === 'json' ? jsonLine({ url }) : `${url}\n`);
  note('Open that in a browser. End with Ctrl-C.');
  await stopped;
  listener.close();
}

function readAsset(name: string): string {
  // The same path serves this file and its built copy.
  return readFileSync(new URL(`../../dist/page/${name}`, import.meta.url), 'utf8');
}

function onceEach(say: (line: string) => void): (line: string) => void {
  const said = new Set<string>();
  return (line) => {
    if (!said.has(line)) say(line);
    said.add(line);
  };
}
