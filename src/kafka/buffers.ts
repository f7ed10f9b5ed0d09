/**
 * Large buffers are reused, because the collector frees them late: left to it, they triple the process's memory.
 * Giving one back is optional, and allowed only when nothing reads it any more.
 */

const SMALLEST = 4096;
const MOST_IDLE_BYTES = 24 * 1024 * 1024;
/** A buffer that nobody has needed for this long is let go. */
const SWEEP_MS = 10_000;

interface Shelf {
  readonly buffers: ArrayBufferLike[];
  /** The fewest that it has had since the last sweep. */
  unneeded: number;
}

const shelves = new Map<number, Shelf>();
let idleBytes = 0;
let sweeping: NodeJS.Timeout | undefined;

/** At least `size` bytes, with whatever content they had. */
export function takeBuffer(size: number): Buffer {
  const capacity = Math.max(SMALLEST, 2 ** (32 - Math.clz32(size - 1)));
  const shelf = shelves.get(capacity);
  const memory = shelf?.buffers.pop();
  if (memory === undefined) return Buffer.allocUnsafeSlow(capacity);
  shelf!.unneeded = Math.min(shelf!.unneeded, shelf!.buffers.length);
  idleBytes -= capacity;
  return Buffer.from(memory);
}

/** Takes any view of a buffer that `takeBuffer` made. */
export function giveBuffer({ buffer }: Uint8Array): void {
  const capacity = buffer.byteLength;
  if (idleBytes + capacity > MOST_IDLE_BYTES) return;
  idleBytes += capacity;
  const shelf = shelves.get(capacity);
  if (shelf) shelf.buffers.push(buffer);
  else shelves.set(capacity, { buffers: [buffer], unneeded: 0 });
  sweeping ??= setTimeout(sweep, SWEEP_MS).unref();
}

function sweep(): void {
  for (const [capacity, shelf] of shelves) {
    idleBytes -= capacity * shelf.buffers.splice(0, shelf.unneeded).length;
    shelf.unneeded = shelf.buffers.length;
  }
  sweeping = idleBytes > 0 ? sweeping!.refresh() : undefined;
}
