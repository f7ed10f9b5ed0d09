import { pause } from '../kafka/waiting.ts';
import type { Folders } from '../worker/environment.ts';
import { runCommand } from './inspector/child-command.ts';
import { inspectOnPort } from './inspector/server.ts';
import { portFlag } from './listen.ts';
import { stopSignal } from './signals.ts';

const LONGEST_WAIT_MS = 120_000;

/** Takes a worker's place for one dead-letters or redrive, in the pod that those start when no worker can run them. */
export async function standBy(file: string, options: Folders & { readonly inspect: string }): Promise<void> {
  const asked = new AbortController();
  let ended: Promise<void> | undefined;
  const inspector = await inspectOnPort(portFlag('--inspect', options.inspect), (request, asker) => {
    // Any other request only asks whether the pod is listening yet.
    if (request.ask !== 'command') return asker.send({});
    ended ??= new Promise((resolve) => asker.gone.addEventListener('abort', () => resolve()));
    asked.abort();
    return runCommand(request, { file, ...options }, asker);
  });
  await pause(LONGEST_WAIT_MS, AbortSignal.any([asked.signal, stopSignal()]));
  await ended;
  inspector.close();
}
