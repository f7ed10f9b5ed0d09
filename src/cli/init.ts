import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { name as nameSchema, topicName } from '../api/scalars.ts';
import { didYouMean } from '../router/findings.ts';
import { UsageError, UserError } from './errors.ts';
import { fileError, labelOf, STDIN } from './files.ts';
import { brokersFlag } from './flags.ts';
import { learnFile, type LearnOptions, learnValues } from './init/learn.ts';
import { sampleTopic } from './init/sample.ts';
import { accessOf, starterText } from './init/starter.ts';
import { categoryAmong, type Field, fieldsOf, isScalar, measureAmong, slugsApart } from './init/survey.ts';
import { Manifest } from './manifest/manifest.ts';
import { note, print } from './stdout.ts';
import { counted } from './terminal.ts';

export interface InitOptions extends LearnOptions {
  readonly topic?: string;
  readonly brokers?: string;
  readonly name?: string;
  readonly by?: string;
  readonly out?: string;
}

export async function init(file: string | undefined, options: InitOptions): Promise<void> {
  const brokers = options.brokers === undefined ? undefined : brokersFlag(options.brokers);
  if (!topicName.optional().safeParse(options.topic).success)
    throw new UsageError(`--topic "${options.topic}" is no name for a topic`);
  if (!nameSchema.optional().safeParse(options.name).success)
    throw new UsageError('--name must be at most 63 lower-case letters, digits and inner hyphens');
  const isTopic = file === undefined && brokers !== undefined && options.topic !== undefined;
  if (!isTopic && file === undefined && process.stdin.isTTY)
    throw new UsageError('name a file of records, or give --brokers and --topic');

  const sample = isTopic
    ? await learnValues(await sampleTopic(brokers, options.topic), options)
    : await learnFile(file ?? STDIN, options);
  if (sample === undefined) {
    throw new UserError(
      `found no records to learn from in ${isTopic ? `the topic ${options.topic}` : labelOf(file ?? STDIN)}. Give a sample that has some.`,
    );
  }
  const { decoding, values, malformed } = sample;
  const name = options.name ?? nameFrom(options.topic ?? basename(file ?? '').split('.')[0]!);
  const fields = fieldsOf(values);
  const category = options.by === undefined ? categoryAmong(fields, values.length) : fieldNamed(options.by, fields);
  if (category && !slugsApart(category)) {
    note(
      `warning: slug() keeps only Latin letters and digits, so different values of ${accessOf(category)} share a topic. A split can name one for each.`,
    );
  }
  const text = starterText({
    name,
    topic: options.topic ?? name,
    brokers,
    decoding,
    fields,
    records: values.length,
    category,
    measure: measureAmong(fields, values.length),
  });
  checkStarter(text);
  if (options.out === undefined) await print(text);
  else writeNew(options.out, text);
  note(
    `Learnt from ${counted(values.length, `${decoding.format} record`)}${malformed > 0 ? `; ${malformed} more would be dead letters` : ''}.`,
  );
  if (options.out !== undefined)
    note(
      `Wrote ${options.out}. Try it: streamroute ${file ? `preview ${shellWord(options.out)} ${shellWord(file)}` : `run ${shellWord(options.out)}`}`,
    );
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function nameFrom(text: string): string {
  const name = text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 63)
    .replace(/^-|-$/g, '');
  return nameSchema.safeParse(name).success ? name : 'events';
}

function fieldNamed(name: string, fields: readonly Field[]): Field {
  const scalars = fields.filter(isScalar);
  const names = scalars.map(({ path }) => path.join('.'));
  const field = scalars.find((each, at) => name === names[at] || name === accessOf(each));
  if (field) return field;
  throw new UsageError(
    `--by "${name}" is no text or number in the sample. ${names.length > 0 ? didYouMean(name, names, 'There are') : 'Its records have no such fields: is each one an object, on a line of its own or in a .json array?'}`,
  );
}

/** A flag can still make it wrong, as a topic whose name leaves no room for a suffix does. */
function checkStarter(text: string): void {
  const manifest = new Manifest('the starter route', text);
  const errors = [...manifest.syntaxErrors, ...manifest.routes.flatMap((route) => manifest.check(route).errors)];
  if (errors.length > 0) throw new UserError(errors.join('\n'));
}

function writeNew(file: string, text: string): void {
  try {
    writeFileSync(file, text, { flag: 'wx' });
  } catch (error) {
    throw fileError('write', file, error);
  }
}
