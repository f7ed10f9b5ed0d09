// LZ4's block format in AssemblyScript, which "npm run build" compiles to WebAssembly. A block is runs of literal bytes,
// each but the last followed by a repeat of four bytes or more. A run starts with a token that holds both lengths.
import { DAMAGED, PACKED_AT, PLAIN_AT, TABLE_AT, TABLE_BITS } from '../layout';

const LEAST_REPEAT = 4;
/** A length of this much goes on in further bytes. */
const LONG = 15;
/** The format wants a block to end in five literals, and no repeat to start in its last twelve bytes. */
const LAST_LITERALS = 5;
const NO_REPEAT_WITHIN = 12;
/** After each 2^this misses in a row, the search steps a byte further, so random data passes quickly. */
const PATIENCE_BITS = 4;

/** Packs up to a window of bytes, and gives their packed length. */
export function pack(length: i32): i32 {
  const end = PLAIN_AT + length;
  memory.fill(TABLE_AT, 0, 2 << TABLE_BITS);
  let out = PACKED_AT;
  let literals = PLAIN_AT;
  let misses = 0;
  for (let at = PLAIN_AT + 1; at <= end - NO_REPEAT_WITHIN;) {
    let earlier = inline.always(remember(at));
    if (load<i32>(earlier) !== load<i32>(at)) {
      at += 1 + (misses++ >> PATIENCE_BITS);
      continue;
    }
    const repeatEnd = inline.always(endOfRepeat(earlier + LEAST_REPEAT, at + LEAST_REPEAT, end - LAST_LITERALS));
    while (at > literals && earlier > PLAIN_AT && load<u8>(at - 1) === load<u8>(earlier - 1)) {
      at--;
      earlier--;
    }
    const repeat = repeatEnd - at - LEAST_REPEAT;
    out = inline.always(writeLiterals(out, literals, at - literals, min(repeat, LONG)));
    store<u16>(out, at - earlier);
    out = repeat < LONG ? out + 2 : writeLong(out + 2, repeat);
    literals = at = repeatEnd;
    misses = 0;
  }
  return writeLiterals(out, literals, end - literals, 0) - PACKED_AT;
}

/** Notes this place under the hash of its first five bytes, and gives the place that was noted there before. */
function remember(at: i32): i32 {
  const slot = (<i32>(((load<u64>(at) << 24) * 889523592379) >> (64 - TABLE_BITS))) << 1;
  const earlier = <i32>load<u16>(slot, TABLE_AT);
  store<u16>(slot, at - PLAIN_AT, TABLE_AT);
  return PLAIN_AT + earlier;
}

function endOfRepeat(earlier: i32, at: i32, limit: i32): i32 {
  let same: i32;
  do {
    same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(earlier), v128.load(at))));
    earlier += same;
    at += same;
  } while (same === 16 && at < limit);
  return min(at, limit);
}

function writeLiterals(out: i32, from: i32, count: i32, repeatBits: i32): i32 {
  store<u8>(out++, (min(count, LONG) << 4) | repeatBits);
  if (count >= LONG) out = writeLong(out, count);
  inline.always(copyLoosely(out, from, count));
  return out + count;
}

function writeLong(out: i32, length: i32): i32 {
  for (length -= LONG; length >= 255; length -= 255) store<u8>(out++, 255);
  store<u8>(out, length);
  return out + 1;
}

/** Writes up to sixteen bytes too many. */
function copyLoosely(to: i32, from: i32, count: i32): void {
  let at = 0;
  do {
    v128.store(to + at, v128.load(from + at));
    at += 16;
  } while (at < count);
}

/** Gives the plain length, or DAMAGED. `history` bytes before the block may be repeated, and it may fill `room`. */
export function unpack(length: i32, history: i32, room: i32): i32 {
  const end = PACKED_AT + length;
  const outEnd = PLAIN_AT + room;
  let out = PLAIN_AT;
  for (let at = PACKED_AT; at < end;) {
    const token = <i32>load<u8>(at++);
    let count = token >> 4;
    for (let more = count === LONG ? 255 : 0; more === 255; count += more) {
      if (at === end) return DAMAGED;
      more = load<u8>(at++);
    }
    if (count > end - at || count > outEnd - out) return DAMAGED;
    inline.always(copyLoosely(out, at, count));
    at += count;
    out += count;
    if (at === end) return out - PLAIN_AT;

    if (end - at < 2) return DAMAGED;
    const distance = <i32>load<u16>(at);
    at += 2;
    count = (token & LONG) + LEAST_REPEAT;
    for (let more = (token & LONG) === LONG ? 255 : 0; more === 255; count += more) {
      if (at === end) return DAMAGED;
      more = load<u8>(at++);
    }
    if (distance === 0 || distance > out - PLAIN_AT + history || count > outEnd - out) return DAMAGED;
    // A near repeat reads what it has just written.
    if (distance >= 16) inline.always(copyLoosely(out, out - distance, count));
    else for (let byte = out; byte < out + count; byte++) store<u8>(byte, load<u8>(byte - distance));
    out += count;
  }
  return DAMAGED;
}
