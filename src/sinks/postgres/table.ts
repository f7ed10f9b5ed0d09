/** What a column's type, under any domains, makes of JSON. `other` types read text in their own way. */
export type Kind = 'integer' | 'json' | 'bytes' | 'time' | 'other';

export interface Column {
  readonly name: string;
  /** For an array, that of its elements. */
  readonly kind: Kind;
  readonly isArray: boolean;
  readonly hasDefault: boolean;
  /** Whether a sequence numbers it, and if so whether an update may set it. */
  readonly counter: 'always' | 'by default' | null;
}

/** A table as the sink writes it. */
export interface Table {
  readonly name: string;
  /** Quoted, with its schema. */
  readonly sqlName: string;
  /** Those that the sink may write. */
  readonly columns: readonly Column[];
  /** Indexes into `columns`. Empty for appends. */
  readonly key: readonly number[];
  /** The other tables that its foreign keys refer to. */
  readonly parents: readonly string[];
  /** COPY does not work under row-level security. */
  readonly takesCopy: boolean;
  /** Whether a COPY row can ask for a column's default, as it can from PostgreSQL 16. */
  readonly copiesDefaults: boolean;
  /** Changes when the table is replaced or its columns are altered. */
  readonly fingerprint: string;
}
