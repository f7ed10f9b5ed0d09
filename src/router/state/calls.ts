/** The functions of an aggregate's fields. What each remembers is a plain value, so that it can be logged as one. */

import {
  compareAlone,
  describe,
  EvaluationError,
  isList,
  isNumeric,
  type List,
  toDouble,
  type Value,
} from '../../expression/index.ts';
import { type ExactSum, isExactSum, MOST_TERM, plus, valueOf, ZERO } from './exact-sum.ts';

/** Orders records: by event time, and then by where they lie. */
export type Stamp = readonly [time: number, topic: string, partition: number, offset: number];

export interface Call {
  /** Checks an argument before the shuffle, and gives what is sent. Throws EvaluationError. */
  accept(value: Value): Value;
  /** What is remembered after one more record, from null at first. Throws EvaluationError. */
  add(before: Value, value: Value, stamp: Stamp): Value;
  result(kept: Value): Value;
  /** Whether `add` could have given this, which was read from the log. */
  remembers(kept: Value): boolean;
}

type Total = readonly [count: number, sum: ExactSum];

const NO_TOTAL: Total = [0, ZERO];

const same = (value: Value): Value => value;

export function isEarlier(a: Stamp, b: Stamp): boolean {
  const at = a.findIndex((part, index) => part !== b[index]);
  return at >= 0 && a[at]! < b[at]!;
}

/** Whether it is a stamp and one more value. */
export function isStamped(value: Value): boolean {
  const stamp = isList(value) && value.length === 2 ? value[0]! : null;
  if (!isList(stamp) || stamp.length !== 4) return false;
  return stamp.every((part, at) => (at === 1 ? typeof part === 'string' : Number.isInteger(part)));
}

function isCount(value: Value | undefined): boolean {
  return Number.isSafeInteger(value) && (value as number) > 0;
}

function summing(result: (total: Total) => Value): Call {
  return {
    accept(value) {
      if (value === null || typeof value === 'bigint') return value;
      if (!isNumeric(value)) throw new EvaluationError(`only numbers can be summed, not ${describe(value)}`);
      if (Math.abs(toDouble(value)) <= MOST_TERM) return toDouble(value);
      throw new EvaluationError(`only numbers up to ${MOST_TERM} can be summed, not ${toDouble(value)}`);
    },
    add(before, value) {
      const [count, sum] = (before as Total | null) ?? NO_TOTAL;
      return value === null ? before : [count + 1, plus(sum, value as number | bigint)];
    },
    result: (kept) => result((kept as Total | null) ?? NO_TOTAL),
    remembers: (kept) => kept === null || (isList(kept) && isCount(kept[0]) && isExactSum(kept[1] ?? null)),
  };
}

function extreme(sign: number): Call {
  return {
    accept(value) {
      if (value !== null) compareAlone(value, value);
      return value;
    },
    add: (before, value) =>
      before === null || (value !== null && sign * compareAlone(value, before) > 0) ? value : before,
    result: same,
    remembers: () => true,
  };
}

function byTime(replaces: (stamp: Stamp, kept: Stamp) => boolean): Call {
  return {
    accept: same,
    add: (before, value, stamp) =>
      before === null || replaces(stamp, (before as List)[0] as Stamp) ? [stamp, value] : before,
    result: (kept) => (kept as List)[1]!,
    remembers: isStamped,
  };
}

export const CALLS: Readonly<Record<string, Call>> = {
  count: { accept: same, add: (before) => Number(before) + 1, result: same, remembers: isCount },
  sum: summing(([, sum]) => valueOf(sum)),
  avg: summing(([count, sum]) => (count === 0 ? null : Number(valueOf(sum)) / count)),
  min: extreme(-1),
  max: extreme(1),
  first: byTime(isEarlier),
  last: byTime((stamp, kept) => !isEarlier(stamp, kept)),
};
