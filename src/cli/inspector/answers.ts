import { activityOf } from '../../worker/inspect/activity.ts';
import type { Worker } from '../../worker/worker.ts';
import type { OwnRoute } from './child-command.ts';
import type { Answer } from './server.ts';

export function answersOf(worker: Worker, route: OwnRoute): Answer {
  const { taps, recentLetters } = worker.context;
  return async (request, asker) => {
    switch (request.ask) {
      case 'activity':
        return asker.send({ activity: activityOf(worker) });
      case 'letters':
        return asker.send({ samples: recentLetters.samples });
      case 'tap':
        return asker.send({
          tapEnd: await taps.sample(request, { ...asker, take: (sample) => asker.send({ sample }) }),
        });
      case 'command':
        return (await import('./child-command.ts')).runCommand(request, route, asker);
    }
  };
}
