const PAGE_BITS = 8192;

/** Offsets in the partitions of one topic, at a bit each where they lie close together. */
export class OffsetSet {
  readonly #pages = new Map<string, Uint8Array>();

  add(partition: number, offset: number): void {
    const key = pageOf(partition, offset);
    const page = this.#pages.get(key) ?? new Uint8Array(PAGE_BITS / 8);
    this.#pages.set(key, page);
    page[(offset % PAGE_BITS) >> 3]! |= 1 << (offset % 8);
  }

  has(partition: number, offset: number): boolean {
    const byte = this.#pages.get(pageOf(partition, offset))?.[(offset % PAGE_BITS) >> 3] ?? 0;
    return (byte & (1 << (offset % 8))) !== 0;
  }
}

function pageOf(partition: number, offset: number): string {
  return `${partition}/${Math.floor(offset / PAGE_BITS)}`;
}
