import { pause } from '../kafka/waiting.ts';
import { UserError } from './errors.ts';
import { type LiveOptions, withLiveRoute } from './live/find.ts';
import { reportText } from './live/report-text.ts';
import { Watcher } from './live/watcher.ts';
import { stopSignal } from './signals.ts';
import { note, print } from './stdout.ts';
import { jsonLine } from './terminal.ts';

export interface StatusOptions extends LiveOptions {
  readonly watch?: boolean;
  readonly output: 'text' | 'json';
}

const WATCH_EVERY_MS = 1000;
const CLEAR_SCREEN = '\u001b[H\u001b[J';

export function status(argument: string, options: StatusOptions): Promise<void> {
  return withLiveRoute(argument, options, async (route) => {
    const watcher = new Watcher(route);
    try {
      const { sighting } = await watcher.poll();
      if (options.watch) return await watch(watcher, options);
      // In the cluster, the operator knows why there is none. Here the user has more likely named the wrong thing.
      if (sighting.workers.length === 0 && sighting.status === undefined) throw new UserError(`${route.whyNone}.`);
      await pause(watcher.windowMs);
      const { report } = await watcher.poll();
      await print(options.output === 'json' ? jsonLine(report) : reportText(report));
    } finally {
      watcher.close();
    }
  });
}

/** Goes on through an outage of the API server. */
async function watch(watcher: Watcher, { output }: StatusOptions): Promise<void> {
  const stop = stopSignal();
  for (await pause(WATCH_EVERY_MS, stop); !stop.aborted; await pause(WATCH_EVERY_MS, stop)) {
    try {
      const { report } = await watcher.poll();
      const text =
        output === 'json'
          ? jsonLine(report)
          : process.stdout.isTTY
            ? CLEAR_SCREEN + reportText(report)
            : `${reportText(report)}\n`;
      if (!(await print(text))) return;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      note(error.message);
    }
  }
}
