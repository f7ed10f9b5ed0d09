// What the WebAssembly codec and its JavaScript side agree on. Both compile this file.

/** How far back a repeat can point, and the size of the blocks that we write. */
export const WINDOW_BYTES = 64 * 1024;
const MOST_BLOCK_BYTES = 4 * 1024 * 1024;
export const TABLE_BITS = 12;
/** Copies go sixteen bytes at a time, and may run this far past their end. */
const SLACK = 64;

/** Addresses. The plain block has a window's room before it, for the end of the last one. */
export const TABLE_AT = 1024;
export const PLAIN_AT = TABLE_AT + (2 << TABLE_BITS) + WINDOW_BYTES;
export const PACKED_AT = PLAIN_AT + MOST_BLOCK_BYTES + SLACK;

export const DAMAGED = -1;
