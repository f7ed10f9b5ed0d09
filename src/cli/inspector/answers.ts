import { activityOf } from '../../worker/inspect/activity.ts';
import type { TapListener } from '../../worker/inspect/taps.ts';
import type { Worker } from '../../worker/worker.ts';
import type { OwnRoute } from './child-command.ts';
import type { Answer } from './server.ts';

const ROOM_FOR_COMMAND = 256 * 2 ** 20;

export function answersOf(worker: Worker, route: OwnRoute): Answer {
  const { taps, recentLetters } = worker.context;
  return async (request, asker) => {
    switch (request.ask) {
      case 'activity':
        return asker.send({ activity: activityOf(worker) });
      case 'letters':
        return asker.send({ samples: recentLetters.samples });
      case 'tap': {
        const listener: TapListener = { ...asker, take: (sample, missed) => asker.send({ sample, missed }) };
        return asker.send({ missed: await taps.sample(request, listener) });
      }
      case 'command':
        if (isCrowded()) return asker.send({ isCrowded: true });
        return (await import('./child-command.ts')).runCommand(request, route, asker);
    }
  };
}

/** A command that took the pod past its limit would take the worker with it. */
function isCrowded(): boolean {
  return (process.constrainedMemory() || Infinity) - process.memoryUsage.rss() < ROOM_FOR_COMMAND;
}
