// What one record may fan out to. None depends on which sinks want the record, so every pass over it agrees.

/** Elements in one forEach list. */
export const MAX_ELEMENTS = 10_000;

/** Copies of one record in all streams together. This also bounds what any one sink gets. */
export const MAX_COPIES = 100_000;

/** Up to this many copies or dead letters at one rule or sink are never weighed. */
export const FREE_COPIES = 16;

/** Bytes in the further copies, and in the further dead letters, at one rule or sink. */
export const MAX_COPY_BYTES = 16 * 1024 * 1024;

export const TOO_MANY_COPIES = `the record makes more than ${MAX_COPIES} copies in the route's streams. Send shorter lists, or set distinct where streams meet.`;

export const TOO_MANY_BYTES = `the record's copies come to more than ${MAX_COPY_BYTES / 2 ** 20} MiB here. Map each to what it needs, such as value: item.`;

/** Ends a rule's work on a record. The rule passes on none of its copies. */
export class FanOutError extends Error {}
