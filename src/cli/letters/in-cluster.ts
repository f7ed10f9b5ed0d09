import { type CommandRequest, LETTER_FLAGS } from '../../api/inspection.ts';
import { UsageError, UserError } from '../errors.ts';
import { type Channel, LinkError } from '../live/channel.ts';
import { ClusterRoute } from '../live/cluster-route.ts';
import type { WorkerLink } from '../live/live-route.ts';
import { withStandByPod } from '../live/stand-by-pod.ts';
import { print } from '../stdout.ts';
import { printableLines } from '../terminal.ts';
import type { LetterOptions } from './archive.ts';
import { filterOf } from './filter.ts';

type Ending = 'done' | 'no room';

/** Has one of the route's pods run the command, and shows what it prints. */
export async function runInCluster(
  command: CommandRequest['command'],
  name: string,
  options: LetterOptions & { readonly dryRun?: boolean; readonly show?: boolean },
): Promise<void> {
  if ((options.brokers ?? options.secrets ?? options.configMaps) !== undefined) {
    throw new UsageError(
      `there is no such file as "${name}", and --brokers, --secrets and --config-maps go with a file`,
    );
  }
  // A wrong filter is refused here, before a pod is started for it.
  filterOf(options, Date.now());
  const given = { ...options, 'dry-run': options.dryRun };
  const flags = Object.fromEntries(LETTER_FLAGS.flatMap((flag) => (given[flag] ? [[flag, given[flag]]] : [])));
  const run = (pod: WorkerLink, stop?: AbortSignal): Promise<Ending> =>
    runOn(pod, { ask: 'command', command, flags }, stop);
  const cluster = new ClusterRoute(name, options);
  try {
    const { workers, route } = await cluster.look();
    if (workers[0] && (await run(workers[0])) === 'done') return;
    await withStandByPod(cluster, route, run);
  } finally {
    cluster.close();
  }
}

async function runOn(pod: WorkerLink, request: CommandRequest, stop: AbortSignal | undefined): Promise<Ending> {
  let channel: Channel | undefined;
  try {
    channel = await pod.connect();
    stop?.addEventListener('abort', () => channel!.close());
    channel.send(request);
    for (;;) {
      const { stdout, stderr, exit, isCrowded } = await channel.next();
      if (isCrowded) return 'no room';
      if (exit !== undefined) {
        process.exitCode = exit;
        return 'done';
      }
      if (stderr) process.stderr.write(printableLines(stderr));
      // A reader that has gone is no reason to leave a redrive half done.
      if (stdout && !(await print(printableLines(stdout))) && request.command !== 'redrive') return 'done';
    }
  } catch (error) {
    if (!(error instanceof LinkError)) throw error;
    throw new UserError(
      `${request.command} did not finish in the pod ${pod.name}: ${error.message}. It is safe to run it again.`,
    );
  } finally {
    channel?.close();
  }
}
