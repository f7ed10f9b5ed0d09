import { isUtf8 } from 'node:buffer';
import { identifierProblem } from '../../api/sinks/postgres.ts';
import { EvaluationError, type Expression, type Scope, toJson } from '../../expression/index.ts';
import type { RawRecord } from '../../formats/record.ts';
import type { Plan, SinkPlan } from '../../router/index.ts';
import type { SinkRules } from '../contract.ts';
import { asksToDelete } from '../delete-when.ts';
import { quoted, Refusal } from '../refusal.ts';

export const POSITION_TABLE = 'streamroute_positions';

/** What a record does to its table. */
export interface Change {
  readonly deletes: boolean;
  /** The row as a JSON object. Undefined when that is the record's own value, which then is never decoded. */
  readonly json: string | undefined;
}

interface ColumnRule {
  readonly name: string;
  readonly label: string;
  readonly isKey: boolean;
  readonly expression: Expression;
}

const WRITE_VALUE: Change = { deletes: false, json: undefined };
const DELETE_BY_VALUE: Change = { deletes: true, json: undefined };
const OPEN_BRACE = 0x7b;
const SPACE_OR_MARK = new Set(Buffer.from(' \t\r\n\ufeff'));

export function postgresRules(_plan: Plan, { spec, expressions }: SinkPlan): SinkRules<Change> {
  const { columns, key = [] } = spec.postgres!;
  const deleteWhen = expressions.get('deleteWhen');
  const rules = Object.keys(columns ?? {}).map((name) => ({
    name,
    label: `${toJson(name)}:`,
    isKey: key.includes(name),
    expression: expressions.get(`columns.${name}`)!,
  }));
  const keyRules = rules.filter(({ isKey }) => isKey);
  return {
    nameProblem: (name) =>
      name === POSITION_TABLE ? 'is where sinks keep their positions; choose another name' : identifierProblem(name),
    prepare({ record, scope }) {
      const deletes = asksToDelete(deleteWhen, scope);
      if (columns) return { deletes, json: rowOf(deletes ? keyRules : rules, scope) };
      if (scope.tombstone) return deletes ? deleteByRecordKey(record, key) : tombstoneRefusal();
      if (startsObject(record.bytes, record.valueStart, record.valueLength))
        return deletes ? DELETE_BY_VALUE : WRITE_VALUE;
      return new Refusal('Rejected', 'the value is not a JSON object, so it has no fields for columns; give columns');
    },
  };
}

/** A column whose expression meets an absent field is left out, and so takes its default. */
function rowOf(rules: readonly ColumnRule[], scope: Scope): string {
  let members = '';
  for (const { name, label, isKey, expression } of rules) {
    try {
      members += `${members === '' ? '' : ','}${label}${toJson(expression.evaluate(scope))}`;
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
      if (!error.missingField || isKey || scope.tombstone) {
        throw new EvaluationError(`column ${quoted(name)}: ${error.message}`);
      }
    }
  }
  return `{${members}}`;
}

function deleteByRecordKey(record: RawRecord, key: readonly string[]): Change | Refusal {
  const bytes = record.key();
  if (bytes && isUtf8(bytes)) {
    if (startsObject(bytes, 0, bytes.length)) return { deletes: true, json: bytes.toString() };
    if (key.length === 1) return { deletes: true, json: toJson(new Map([[key[0]!, bytes.toString()]])) };
  }
  const wanted = key.length === 1 ? 'text or a JSON object' : 'a JSON object';
  return new Refusal('Rejected', `a tombstone names its row by the record's key, which must be ${wanted}`);
}

function tombstoneRefusal(): Refusal {
  return new Refusal('Rejected', 'a tombstone has no fields; to delete its row, give key and deleteWhen: tombstone');
}

function startsObject(bytes: Buffer, start: number, length: number): boolean {
  for (let at = start; at < start + length; at++) {
    if (bytes[at] === OPEN_BRACE) return true;
    if (!SPACE_OR_MARK.has(bytes[at]!)) break;
  }
  return false;
}
