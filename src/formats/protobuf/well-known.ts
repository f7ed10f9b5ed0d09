/** The types that registries and serializers take as given, and the plain values that they stand for. */

import type { Value } from '../../expression/index.ts';
import { type Integer, INT_MAX, INT_MIN } from '../../expression/numbers.ts';
import { NANOS } from '../../expression/time.ts';
import { Duration, type ValueMap } from '../../expression/value.ts';
import { decimalOf, timeOfDayText, timestampAfter } from '../plain-values.ts';

const WRAPPED = ['Double', 'Float', 'Int64', 'UInt64', 'Int32', 'UInt32', 'Bool', 'String', 'Bytes'];

export const BUILT_IN = [
  `package google.protobuf;
  message Timestamp { int64 seconds = 1; int32 nanos = 2; }
  message Duration { int64 seconds = 1; int32 nanos = 2; }
  message Empty {}
  message Any { string type_url = 1; bytes value = 2; }
  message FieldMask { repeated string paths = 1; }
  message Struct { map<string, Value> fields = 1; }
  message ListValue { repeated Value values = 1; }
  enum NullValue { NULL_VALUE = 0; }
  message Value { oneof kind { NullValue null_value = 1; double number_value = 2; string string_value = 3;
    bool bool_value = 4; Struct struct_value = 5; ListValue list_value = 6; } }
  ${WRAPPED.map((name) => `message ${name}Value { ${name.toLowerCase()} value = 1; }`).join('\n')}`,
  `package google.type;
  message Date { int32 year = 1; int32 month = 2; int32 day = 3; }
  message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }
  message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }
  message LatLng { double latitude = 1; double longitude = 2; }`,
  `package confluent.type;
  message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
].map((text) => `syntax = "proto3"; ${text}`);

/** Gives undefined to leave the message as it is. */
type Convert = (message: ValueMap) => Value | undefined;

const field =
  (name: string): Convert =>
  (message) =>
    message.get(name);
const big = (message: ValueMap, name: string): bigint => BigInt(message.get(name) as Integer);
const nanosOf = (message: ValueMap): bigint => big(message, 'seconds') * NANOS.s + big(message, 'nanos');

export const CONVERTERS = new Map<string, Convert>([
  ['google.protobuf.Timestamp', (message) => timestampAfter(nanosOf(message), NANOS.ns)],
  ['google.protobuf.Duration', (message) => durationOf(nanosOf(message))],
  ['google.protobuf.FieldMask', field('paths')],
  ['google.protobuf.Struct', field('fields')],
  ['google.protobuf.ListValue', field('values')],
  ['google.protobuf.Value', (message) => (message.has('null_value') ? null : ([...message.values()][0] ?? null))],
  ...WRAPPED.map((name): [string, Convert] => [`google.protobuf.${name}Value`, field('value')]),
  ['google.type.Date', dateOf],
  [
    'google.type.TimeOfDay',
    (message) =>
      timeOfDayText(big(message, 'hours') * NANOS.h + big(message, 'minutes') * NANOS.m + nanosOf(message), NANOS.ns),
  ],
  ['confluent.type.Decimal', (message) => decimalOf(message.get('value') as Buffer, message.get('scale') as number)],
]);

function durationOf(nanos: bigint): Value | undefined {
  return nanos >= INT_MIN && nanos <= INT_MAX ? new Duration(nanos) : undefined;
}

/** A date that lacks a part, as a birthday may lack its year, stays a message. */
function dateOf(message: ValueMap): Value | undefined {
  const parts = ['year', 'month', 'day'].map((name) => message.get(name) as number);
  return parts.every((part) => part > 0)
    ? parts.map((part, at) => String(part).padStart(at === 0 ? 4 : 2, '0')).join('-')
    : undefined;
}
