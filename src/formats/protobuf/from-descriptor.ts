import descriptor, {
  type IDescriptorProto,
  type IEnumDescriptorProto,
  type IFileDescriptorProto,
} from 'protobufjs/ext/descriptor.js';
import { SchemaError } from '../registry/schema.ts';
import type { Enum, Message, ProtoFile } from './model.ts';

/** By their numbers in descriptor.proto. A dash is a type that has a name. */
const SCALARS =
  `- double float int64 uint64 int32 fixed64 fixed32 bool string - - bytes uint32 - sfixed32 sfixed64 sint32
  sint64`.split(/\s+/);
const REPEATED = 3;

/** Most serializers register a FileDescriptorProto in base64, and some registries hand that back as it is. */
export function isDescriptor(text: string): boolean {
  return !/[^A-Za-z0-9+/=]/.test(text);
}

export function parseDescriptor(base64: string): ProtoFile {
  let file: IFileDescriptorProto;
  try {
    file = descriptor.FileDescriptorProto.decode(Buffer.from(base64, 'base64')) as IFileDescriptorProto;
  } catch {
    throw new SchemaError('it is neither the text of a .proto file nor a descriptor of one');
  }
  const enums: Enum[] = [];
  const noteEnums = (prefix: string, declared: IEnumDescriptorProto[] = []): void => {
    for (const { name, value = [] } of declared) {
      enums.push({ name: prefix + name!, values: value.map((each) => [each.name!, each.number!]) });
    }
  };
  const messageOf = (prefix: string, declared: IDescriptorProto): Message => {
    const name = prefix + declared.name!;
    noteEnums(`${name}.`, declared.enumType);
    const fields = (declared.field ?? []).map((field) => {
      const oneof = Object.hasOwn(field, 'oneofIndex') ? String(field.oneofIndex) : undefined;
      return {
        name: field.name!,
        number: field.number!,
        type: field.typeName || (SCALARS[field.type!] ?? '-'),
        isRepeated: field.label === REPEATED,
        isOptional: file.syntax !== 'proto3' || oneof !== undefined,
        oneof,
      };
    });
    const nested = (declared.nestedType ?? []).map((each) => messageOf(`${name}.`, each));
    return { name, fields, nested, isMapEntry: declared.options?.mapEntry === true };
  };
  const prefix = file.package ? `${file.package}.` : '';
  noteEnums(prefix, file.enumType);
  return {
    messages: (file.messageType ?? []).map((each) => messageOf(prefix, each)),
    enums,
    imports: file.dependency ?? [],
  };
}
