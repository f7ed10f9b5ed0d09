import { excerpt, MalformedError } from '../../expression/index.ts';
import { BinaryReader } from '../binary.ts';
import type { Schema } from '../registry/schema.ts';
import { isDescriptor, parseDescriptor } from './from-descriptor.ts';
import { parseProto } from './from-text.ts';
import type { Field, Message, ProtoFile } from './model.ts';
import { readMessage, type Shape, type Slot } from './read.ts';
import { enumScalar, type Scalar, SCALARS } from './scalars.ts';
import { BUILT_IN, CONVERTERS } from './well-known.ts';

let builtIn: ProtoFile[] | undefined;

/** The last text is the schema. Those before it are the files that it imports. Throws SchemaError. */
export function compileProtobuf(texts: readonly string[]): Schema {
  const files = texts.map((text) => (isDescriptor(text) ? parseDescriptor(text) : parseProto(text)));
  builtIn ??= BUILT_IN.map(parseProto);
  // Ours come last and so count, since their converters rely on their fields.
  const types = new Types([...files, ...builtIn]);
  const { messages } = files.at(-1)!;
  return {
    format: 'protobuf',
    read(bytes, start, end, reads) {
      const input = new BinaryReader('Protobuf', bytes, start, end);
      return readMessage(types.shapeOf(types.message(readIndexes(input, messages).name)), input, reads, 0);
    },
  };
}

/** A record names its message by a path of indexes into the file. No indexes stand for the first. */
function readIndexes(input: BinaryReader, messages: readonly Message[]): Message {
  const count = input.zigzag();
  let message = count === 0 ? messages[0] : undefined;
  for (let step = 0; step < count && (step === 0 || message); step++) {
    // Serializers differ on whether a map's hidden entry counts, and the text of a schema does not say where that stood.
    if (message?.fields.some(({ keyType }) => keyType !== undefined)) {
      throw input.fault('its message is declared inside one that has a map, so its index is ambiguous; move it out');
    }
    message = (message?.nested ?? messages)[Number(input.zigzag())];
  }
  if (!message) throw input.fault('its message indexes name no message of the schema');
  return message;
}

class Types {
  readonly #messages = new Map<string, Message>();
  readonly #enums = new Map<string, Scalar>();
  readonly #shapes = new Map<Message, Shape>();

  constructor(files: readonly ProtoFile[]) {
    const note = (message: Message): void => {
      this.#messages.set(message.name, message);
      message.nested.forEach(note);
    };
    for (const { messages, enums } of files) {
      messages.forEach(note);
      for (const each of enums) this.#enums.set(each.name, enumScalar(each));
    }
  }

  message(name: string): Message {
    return this.#messages.get(name)!;
  }

  shapeOf(message: Message): Shape {
    let shape = this.#shapes.get(message);
    if (shape) return shape;
    const slots = message.fields.map((field, index) => this.#slotOf(message, field, index));
    const byNumber = new Map(slots.map((slot) => [message.fields[slot.index]!.number, slot]));
    shape = { slots, byNumber, isMapEntry: isMapEntry(message), convert: CONVERTERS.get(message.name) };
    this.#shapes.set(message, shape);
    return shape;
  }

  #slotOf(owner: Message, field: Field, index: number): Slot {
    const { name, isRepeated, isOptional, oneof } = field;
    const rivals =
      oneof === undefined
        ? []
        : [...owner.fields.keys()].filter((at) => at !== index && owner.fields[at]!.oneof === oneof);
    const type = field.keyType === undefined ? this.#find(field.type, owner.name) : entryOf(owner, field);
    const slot = { name, index, isRepeated, isOptional, rivals };
    if (type && 'wire' in type) return { ...slot, scalar: type, shape: undefined };
    const shape = (): Shape => {
      if (type) return this.shapeOf(type);
      throw new MalformedError(`its schema refers to the type ${excerpt(field.type)}, which no reference declares`);
    };
    return { ...slot, scalar: undefined, shape };
  }

  /** A name is sought in the message that uses it, and then ever further out. */
  #find(name: string, owner: string): Scalar | Message | undefined {
    const scopes = name.startsWith('.') ? [] : owner.split('.');
    let found: Scalar | Message | undefined = SCALARS.get(name);
    for (let depth = scopes.length; !found && depth >= 0; depth--) {
      const fullName = [...scopes.slice(0, depth), name.replace(/^\./, '')].join('.');
      found = this.#messages.get(fullName) ?? this.#enums.get(fullName);
    }
    return found;
  }
}

/** What `map<key, type>` is short for. */
function entryOf(owner: Message, { name, keyType, type }: Field): Message {
  const plain = { isRepeated: false, isOptional: false, oneof: undefined };
  const fields = [
    { ...plain, name: 'key', number: 1, type: keyType! },
    { ...plain, name: 'value', number: 2, type },
  ];
  return { name: `${owner.name}.${name} entry`, fields, nested: [], isMapEntry: true };
}

/** A schema may put the mark on any message, but only some types can be keys. */
function isMapEntry({ isMapEntry: isMarked, fields }: Message): boolean {
  const key = fields.find(({ name }) => name === 'key');
  return isMarked && key !== undefined && !key.isRepeated && /^(string|bool|[su]?int\d\d|s?fixed\d\d)$/.test(key.type);
}
