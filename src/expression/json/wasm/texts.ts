// Remembers the bytes of short texts, so that JavaScript can use the strings that it has already made of them.
import { NO_TEXT_SLOT, SIGHTINGS_AT, TEXT_BYTES, TEXT_SLOTS, TEXTS_AT } from '../layout';

const GOLDEN = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

/**
 * The slot that has these plain bytes, or the complement of the one that has just been given them. A text gets none
 * until it comes again, since ids would only push others out and outlive their use.
 */
export function slotOf(start: i32, length: i32): i32 {
  const low = firstBytes(start, length);
  const high = firstBytes(start + 16, length - 16);
  const both = v128.xor(low, i64x2.shl(high, 1));
  const hash = (((<u64>i64x2.extract_lane(both, 0) * GOLDEN) >> 7) ^ (<u64>i64x2.extract_lane(both, 1))) * GOLDEN;
  const slot = <i32>(hash >> (<u64>(64 - ctz(TEXT_SLOTS))));
  const sighting = <u16>(hash >> 32);
  if (load<u16>(SIGHTINGS_AT + 2 * slot) !== sighting) {
    store<u16>(SIGHTINGS_AT + 2 * slot, sighting);
    return NO_TEXT_SLOT;
  }
  const at = TEXTS_AT + slot * TEXT_BYTES;
  if (!v128.any_true(v128.or(v128.xor(low, v128.load(at)), v128.xor(high, v128.load(at, 16))))) return slot;
  v128.store(at, low);
  v128.store(at, high, 16);
  return ~slot;
}

/** With zeros after them, which plain text never holds. */
function firstBytes(at: i32, count: i32): v128 {
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(at), i8x16.lt_s(places, i8x16.splat(<i8>count)));
}
