import type { Value } from '../../expression/index.ts';
import type { Integer } from '../../expression/numbers.ts';
import { NANOS } from '../../expression/time.ts';
import { BinaryReader } from '../binary.ts';
import { decimalOf, localTimeText, NANOS_PER_DAY, timeOfDayText, timestampAfter } from '../plain-values.ts';

export interface Annotated {
  readonly type: unknown;
  readonly logicalType?: unknown;
  readonly scale?: unknown;
  readonly size?: unknown;
}

type Convert = (stored: Value) => Value;

const UNITS = { millis: NANOS.ms, micros: NANOS.us, nanos: NANOS.ns };

/** A count that is out of range, as some use for "never", stays a number. */
const fromCount =
  (show: (count: Integer, unit: bigint) => Value | undefined, unit: bigint): Convert =>
  (stored) =>
    show(stored as Integer, unit) ?? stored;

const OF_COUNTS = new Map<string, Convert>([
  ['int date', fromCount((count, unit) => localTimeText(count, unit)?.slice(0, 10), NANOS_PER_DAY)],
  ['int time-millis', fromCount(timeOfDayText, NANOS.ms)],
  ['long time-micros', fromCount(timeOfDayText, NANOS.us)],
  ...Object.entries(UNITS).flatMap(([name, unit]): [string, Convert][] => [
    [`long timestamp-${name}`, fromCount(timestampAfter, unit)],
    [`long local-timestamp-${name}`, fromCount(localTimeText, unit)],
  ]),
]);

/** Undefined for a logical type that is unknown or does not fit its type, which Avro says to pass over. */
export function converterFor({ type, logicalType, scale = 0, size }: Annotated): Convert | undefined {
  if (typeof type !== 'string' || typeof logicalType !== 'string') return undefined;
  if (logicalType === 'decimal' && (type === 'bytes' || type === 'fixed') && Number.isInteger(scale)) {
    return (stored) => decimalOf(stored as Buffer, scale as number);
  }
  if (logicalType === 'big-decimal' && type === 'bytes') return (stored) => bigDecimalOf(stored as Buffer);
  if (logicalType === 'uuid' && type === 'fixed' && size === 16) return (stored) => uuidOf(stored as Buffer);
  if (logicalType === 'duration' && type === 'fixed' && size === 12) return (stored) => durationOf(stored as Buffer);
  return OF_COUNTS.get(`${type} ${logicalType}`);
}

function bigDecimalOf(bytes: Buffer): Value {
  const input = new BinaryReader('big-decimal', bytes, 0, bytes.length);
  return decimalOf(input.take(input.zigzag(), 'all')!, Number(input.zigzag()));
}

function uuidOf(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function durationOf(bytes: Buffer): Value {
  return new Map(['months', 'days', 'milliseconds'].map((name, at) => [name, bytes.readUInt32LE(4 * at)]));
}
