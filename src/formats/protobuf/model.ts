/** What a .proto file declares, whether it came as text or as a descriptor. */

export interface ProtoFile {
  /** Those at the top, in order. */
  readonly messages: readonly Message[];
  /** Nested ones too. */
  readonly enums: readonly Enum[];
  readonly imports: readonly string[];
}

export interface Message {
  /** With its package, and no dot in front. */
  readonly name: string;
  readonly fields: readonly Field[];
  /** In order, which message indexes go by. */
  readonly nested: readonly Message[];
  readonly isMapEntry: boolean;
}

export interface Field {
  readonly name: string;
  readonly number: number;
  /** A scalar's name, or a type's as it was written. */
  readonly type: string;
  /** For a field that is written `map<key, type>`. */
  readonly keyType?: string | undefined;
  readonly isRepeated: boolean;
  /** Whether it is absent when unset, rather than zero or empty. A message always is. */
  readonly isOptional: boolean;
  readonly oneof: string | undefined;
}

export interface Enum {
  readonly name: string;
  /** In order. Where two have one number, the first counts. */
  readonly values: readonly (readonly [name: string, number: number])[];
}
