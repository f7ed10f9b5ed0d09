import protobuf, { type MapField, type ReflectionObject, type Type } from 'protobufjs';
import { excerpt } from '../../expression/index.ts';
import { SchemaError } from '../registry/schema.ts';
import type { Enum, Message, ProtoFile } from './model.ts';

/** Only the library's parser is used. Resolving its types would make it generate code from their names. */
export function parseProto(text: string): ProtoFile {
  let parsed: protobuf.IParserResult;
  try {
    parsed = protobuf.parse(text, { keepCase: true });
  } catch (error) {
    const { message } = error as Error;
    throw new SchemaError(`it is not valid Protobuf: ${excerpt(message)}${/ \(line \d+\)$/.exec(message)?.[0] ?? ''}`);
  }
  const isProto3 = /^\s*syntax\s*=\s*["']proto3/m.test(text);
  const enums: Enum[] = [];

  const messagesIn = (scope: ReflectionObject): Message[] => {
    const name = scope.fullName.slice(1);
    if (scope instanceof protobuf.Enum) enums.push({ name, values: Object.entries(scope.values) });
    if (!(scope instanceof protobuf.Namespace)) return [];
    const nested = scope.nestedArray.flatMap(messagesIn);
    if (!(scope instanceof protobuf.Type)) return nested;
    return [{ name, nested, fields: fieldsOf(scope, isProto3), isMapEntry: scope.options?.map_entry === true }];
  };
  const messages = messagesIn(parsed.root);
  return { messages, enums, imports: [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])] };
}

function fieldsOf({ fieldsArray }: Type, isProto3: boolean): Message['fields'] {
  return fieldsArray.map((field) => ({
    name: field.name,
    number: field.id,
    type: field.type,
    keyType: field.map ? (field as unknown as MapField).keyType : undefined,
    isRepeated: field.repeated || field.map,
    // The parser gives a field that is marked optional a oneof of its own.
    isOptional: !isProto3 || field.partOf !== null,
    oneof: field.partOf?.name,
  }));
}
