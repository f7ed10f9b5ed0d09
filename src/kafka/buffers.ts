/**
 * Large buffers are reused, because the collector frees them late: left to it, they triple the process's memory.
 * Giving one back is optional, and allowed only when nothing reads it any more.
 */

const SMALLEST = 4096;
const MOST_IDLE_BYTES = 24 * 1024 * 1024;

const idle = new Map<number, ArrayBufferLike[]>();
let idleBytes = 0;

/** At least `size` bytes, with whatever content they had. */
export function takeBuffer(size: number): Buffer {
  const capacity = Math.max(SMALLEST, 2 ** (32 - Math.clz32(size - 1)));
  const memory = idle.get(capacity)?.pop();
  if (memory === undefined) return Buffer.allocUnsafeSlow(capacity);
  idleBytes -= capacity;
  return Buffer.from(memory);
}

/** Takes any view of a buffer that `takeBuffer` made. */
export function giveBuffer({ buffer }: Uint8Array): void {
  if (idleBytes + buffer.byteLength > MOST_IDLE_BYTES) return;
  idleBytes += buffer.byteLength;
  const same = idle.get(buffer.byteLength);
  if (same) same.push(buffer);
  else idle.set(buffer.byteLength, [buffer]);
}
