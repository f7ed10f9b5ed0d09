import { MOST_SAMPLES, type Sample } from '../api/inspection.ts';
import { expression } from '../api/scalars.ts';
import { UsageError } from './errors.ts';
import { durationFlag, limitFlag } from './flags.ts';
import { type LiveOptions, withLiveRoute } from './live/find.ts';
import { sampleWords } from './live/sample-words.ts';
import { type TapOutcome, tapWorkers } from './live/tapping.ts';
import { stopSignal } from './signals.ts';
import { note, print } from './stdout.ts';
import { counted, jsonLine, paint, printable } from './terminal.ts';

export interface TapOptions extends LiveOptions {
  readonly when?: string;
  readonly limit: string;
  readonly timeout: string;
  readonly output: 'text' | 'json';
}

export async function tap(argument: string, of: string, options: TapOptions): Promise<void> {
  const { when } = options;
  const limit = limitFlag(options.limit, MOST_SAMPLES);
  const forMs = durationFlag('--timeout', options.timeout, ['1s', '10m']);
  if (!expression.optional().safeParse(when).success)
    throw new UsageError(`--when must have 1 to ${expression.maxLength} characters`);
  const render = options.output === 'json' ? jsonLine : sampleText;
  const outcome = await withLiveRoute(argument, options, (route) => {
    if (process.stderr.isTTY)
      note(`Waiting up to ${options.timeout} for ${counted(limit, 'record')}. End with Ctrl-C.`);
    return tapWorkers(route, { ask: 'tap', of, when, limit, forMs }, (sample) => print(render(sample)), stopSignal());
  });
  for (const line of summaryOf(outcome)) note(line);
}

function sampleText(sample: Sample): string {
  const { about, value } = sampleWords(sample);
  return `${paint('dim', printable(about.join('  ')))}\n  ${printable(value)}\n`;
}

function summaryOf({ taken, skipped, failed, failure, problems }: TapOutcome): string[] {
  return [
    ...problems,
    ...(failed > 0 ? [`The condition failed on ${counted(failed, 'record')}: ${failure}`] : []),
    `Tapped ${counted(taken, 'record')}.${skipped > 0 ? ` ${skipped} went by unseen, to keep the workers fast.` : ''}`,
  ];
}
