import { EvaluationError, MalformedError } from '../../expression/index.ts';
import type { Decoder } from '../../formats/index.ts';
import { RawRecord } from '../../formats/record.ts';
import { SchemaNeeded } from '../../formats/registry/schemas.ts';
import { bytesOf, type Plan } from '../../router/index.ts';

export type Legible = (record: RawRecord) => RawRecord;

/** Framed keys and values go to Kafka as they are, but people want to see what they hold. */
export function legibleFor({ schemas, keySchemas }: Plan['sources'][number]): Legible {
  if (!schemas && !keySchemas) return (record) => record;
  const [decodeValue, decodeKey] = [schemas?.decoder('all'), keySchemas?.decoder('all')];
  return (record) =>
    RawRecord.of(record, {
      key: unframed(record.key(), decodeKey),
      value: unframed(record.value(), decodeValue),
      headers: record.headers(),
    });
}

function unframed(bytes: Buffer | null, decode: Decoder | undefined): Buffer | null {
  try {
    return bytes?.[0] === 0 && decode ? bytesOf(decode(bytes, 0, bytes.length)!) : bytes;
  } catch (error) {
    if ([MalformedError, EvaluationError, SchemaNeeded].some((kind) => error instanceof kind)) return bytes;
    throw error;
  }
}
