/** The text of a starter route. Pure. Names from records stand only in JSON strings, on lines of their own. */

import { API_VERSION, KIND } from '../../api/route.ts';
import type { SourceSpec } from '../../api/source.ts';
import { printable } from '../terminal.ts';
import { type Field, kindsOf } from './survey.ts';

const MOST_LISTED = 20;
const RESERVED =
  /^(true|false|null|in|as|break|const|continue|else|for|function|if|import|let|loop|package|namespace|return|var|void|while)$/;

export type Decoding = Pick<SourceSpec, 'format' | 'csv'> & { readonly schemaRegistry?: { readonly url: string } };

export interface Starter {
  readonly name: string;
  readonly topic: string;
  readonly brokers: readonly string[] | undefined;
  readonly decoding: Decoding;
  /** Those of the sample that could be decoded. */
  readonly records: number;
  readonly fields: readonly Field[];
  readonly category: Field | undefined;
  readonly measure: { readonly field: Field; readonly least: number } | undefined;
}

export function starterText(starter: Starter): string {
  const { name, topic, brokers, decoding } = starter;
  const lines = [
    '# Try it on a file:  streamroute preview THIS-FILE RECORDS',
    '# Run it on Kafka:   streamroute run THIS-FILE, or kubectl apply -f THIS-FILE',
    `apiVersion: ${API_VERSION}`,
    `kind: ${KIND}`,
    'metadata:',
    `  name: ${scalar(name)}`,
    'spec:',
    '  kafka:',
    brokers ? `    brokers: [${brokers.map(scalar).join(', ')}]` : '    brokers: [localhost:9092] # Put your own here.',
    '  sources:',
    '    - name: input',
    `      topics: [${scalar(topic)}]`,
    ...decodingLines(decoding),
    ...fieldLines(starter),
    ...ruleLines(starter),
    ...sinkLines(starter),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}

/** How an expression reads the field. */
export function accessOf({ path }: Field, optional = false): string {
  const mark = optional ? '?' : '';
  const steps = path.map((name) =>
    /^[a-z_]\w*$/i.test(name) && !RESERVED.test(name) ? `.${mark}${name}` : `[${mark}${quoted(name)}]`,
  );
  return `value${steps.join('')}`;
}

/** The same in JSON, YAML and CEL. */
function quoted(text: string): string {
  return printable(JSON.stringify(text));
}

function scalar(text: string): string {
  const isPlain = /^[a-z][\w .:{}()>=-]*$/i.test(text) && !/: |[: ]$|^(y|n|yes|no|on|off|true|false|null)$/i.test(text);
  return isPlain ? text : quoted(text);
}

function decodingLines({ format, csv, schemaRegistry }: Decoding): string[] {
  return [
    `      format: ${format}`,
    ...(schemaRegistry
      ? ['      schemaRegistry:', `        url: ${quoted(schemaRegistry.url)} # Where the records' schemas are.`]
      : []),
    ...(csv ? ['      csv:', `        delimiter: ${quoted(csv.delimiter)}`, '        columns:'] : []),
    ...(csv?.columns.map(({ name, type }) => `          - { name: ${quoted(name)}, type: ${type} }`) ?? []),
  ];
}

function fieldLines({ fields, records, decoding }: Starter): string[] {
  if (decoding.csv) return [];
  if (fields.length === 0) return ['  # Expressions can read value, key, headers, topic and timestamp.'];
  const listed = fields.slice(0, MOST_LISTED).map((field) => {
    const share = field.values.length < records ? `, in ${field.values.length} of ${records} records` : '';
    return `  #   ${accessOf(field)}: ${kindsOf(field).join(' or ')}${share}`;
  });
  const more = fields.length > MOST_LISTED ? ['  #   and more'] : [];
  return [
    '  # Expressions can read key, headers, topic and timestamp, and these fields of the sample:',
    ...listed,
    ...more,
  ];
}

function ruleLines({ measure, decoding }: Starter): string[] {
  const rule = (when: string): string[] => ['  rules:', '    - name: picked', `      when: ${scalar(when)}`];
  const comment = '  # A rule makes a new stream. It can also split, map, pair, aggregate and dedupe.';
  if (measure) return [comment, ...rule(`${accessOf(measure.field)} >= ${measure.least}`)];
  const example = decoding.format === 'text' ? "value.contains('ERROR')" : 'key != null';
  return [comment, ...rule(example).map((line) => `  # ${line.slice(2)}`)];
}

function sinkLines({ topic, category, measure, records, decoding }: Starter): string[] {
  const sink = (name: string, from: string, to: string): string[] => [
    `    - name: ${name}`,
    `      from: [${from}]`,
    '      kafka:',
    `        topic: ${scalar(to)}`,
  ];
  const example = decoding.format === 'text' ? "value.split(' ')[0]" : 'value.FIELD';
  const choice = category && choiceBy(category, records);
  return [
    '  # A sink writes to kafka, postgres, elasticsearch, files or the log. Missing topics are created.',
    '  sinks:',
    ...(choice
      ? [
          '    # Each record goes to the topic that its content names. slug() keeps letters and digits, in lower case.',
          ...sink('by-content', 'input', `${topic}-{slug(${choice})}`),
        ]
      : [
          `    # To let the content choose, put an expression in braces: ${topic}-{slug(${example})}`,
          ...sink('copy', 'input', `${topic}-copy`),
        ]),
    ...(measure ? sink('picked', 'picked', `${topic}-picked`) : []),
  ];
}

/** Records that lack the field get a topic too. */
function choiceBy(field: Field, records: number): string {
  const [plain, optional] = [accessOf(field), accessOf(field, true)];
  if (field.isEverNull) return `${optional}.orValue(null) == null ? 'none' : ${plain}`;
  return field.values.length < records ? `${optional}.orValue('none')` : plain;
}
