import { createJsonReader, MalformedError, NOTHING, textOf } from '../../expression/index.ts';
import type { RawRecord } from '../../formats/record.ts';
import type { Plan, SinkPlan } from '../../router/index.ts';
import type { SinkRules } from '../contract.ts';
import { asksToDelete } from '../delete-when.ts';
import { quoted, Refusal } from '../refusal.ts';

/** What to do with a record. Undefined writes it under its default id. */
export type Action = { readonly id: string; readonly deletes: boolean } | undefined;

const MOST_NAME_BYTES = 255;
const MOST_ID_BYTES = 512;
/** The servers' own list, and characters that they would take but that could not be shown or sent unchanged. */
const NOT_IN_NAME = /[\\/*?"<>| ,#:\p{Cc}\p{Cs}]/u;
const HALF_A_CHARACTER = /\p{Cs}/u;
const OPEN_BRACE = 0x7b;
const checkJson = createJsonReader(NOTHING);

export function elasticsearchRules(_plan: Plan, sink: SinkPlan): SinkRules<Action> {
  const id = sink.expressions.get('id');
  const deleteWhen = sink.expressions.get('deleteWhen');
  const mayBeHidden = sink.spec.elasticsearch!.index.startsWith('.');
  return {
    nameProblem(name) {
      const problem = indexNameProblem(name);
      if (problem !== undefined) return `is not an index name: it ${problem}; slug() makes any text fit`;
      if (mayBeHidden || !name.startsWith('.')) return undefined;
      return "starts with a dot, like the servers' own indices; only the template itself may put one there";
    },
    prepare({ record, scope }) {
      const deletes = asksToDelete(deleteWhen, scope);
      const action = id && { id: textOf(id.evaluate(scope)), deletes };
      const problem = (action && idProblem(action.id)) ?? (deletes ? undefined : documentProblem(record));
      return problem === undefined ? action : new Refusal('Rejected', problem);
    },
  };
}

function indexNameProblem(name: string): string | undefined {
  if (name === '' || Buffer.byteLength(name) > MOST_NAME_BYTES) return `must have 1 to ${MOST_NAME_BYTES} bytes`;
  if (name !== name.toLowerCase()) return 'must be in lower case';
  if (/^[-_+]|^\.\.?$/.test(name)) return 'may not start with "-", "_" or "+", nor be "." or ".."';
  const character = NOT_IN_NAME.exec(name)?.[0];
  return character === undefined ? undefined : `may not contain ${quoted(character)}`;
}

/** The servers would fail a whole request for one id that is too long. */
function idProblem(id: string): string | undefined {
  const bytes = Buffer.byteLength(id);
  if (bytes === 0 || bytes > MOST_ID_BYTES) return `the id ${quoted(id)} has ${bytes} bytes, not 1 to ${MOST_ID_BYTES}`;
  return HALF_A_CHARACTER.test(id) ? `the id ${quoted(id)} is not valid Unicode` : undefined;
}

/** Nothing but one JSON object may enter a bulk request, where any other line could pass for an action. */
function documentProblem(record: RawRecord): string | undefined {
  const { bytes, valueStart, valueLength } = record;
  if (valueLength < 0) {
    return 'a tombstone is not a document; delete by it with id and "deleteWhen: tombstone", or filter it out with a rule';
  }
  const remedy = `make one with a rule's map, such as value: "{'message': value}"`;
  try {
    checkJson(bytes, valueStart, valueStart + valueLength);
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
    return `a document must be a JSON object (${error.message}); ${remedy}`;
  }
  return bytes[jsonStart(record)] === OPEN_BRACE ? undefined : `a document must be a JSON object; ${remedy}`;
}

/** Where a value that is known to be JSON begins, after any byte-order mark and white space. */
export function jsonStart({ bytes, valueStart }: RawRecord): number {
  let at = bytes[valueStart] === 0xef ? valueStart + 3 : valueStart;
  while (bytes[at]! <= 0x20) at++;
  return at;
}
