import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const SEED = Number(process.env.STREAMROUTE_FUZZ_SEED ?? 1);
const SCALE = Number(process.env.STREAMROUTE_FUZZ_SCALE ?? 1);
const REPORT = process.env.STREAMROUTE_FUZZ_REPORT;

/** Numbers at which lengths, counts and offsets tend to go wrong. */
const EDGES = [0, 1, 2, 63, 64, 127, 128, 255, 256, 2 ** 15, 2 ** 16, 2 ** 26, 2 ** 31, 2 ** 32, 2 ** 53, 2 ** 62];
const ODD_DOUBLES = [Number.NaN, Infinity, -Infinity, 1e308, -1e308, 5e-324, 0.5, 9e15];

export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  below(bound: number) {
    let bits = (this.#state = (this.#state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return Math.floor((((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32) * bound);
  }

  oneIn(times: number) {
    return this.below(times) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]!;
  }

  some<T>(most: number, make: (at: number) => T) {
    return Array.from({ length: this.below(most + 1) }, (_, at) => make(at));
  }

  bytes(most: number) {
    return Buffer.from(this.some(most, () => this.below(256)));
  }

  edge() {
    return this.pick([1, 1, -1]) * this.pick(EDGES) - this.below(2) + 0;
  }

  /** One to three edits. `words` are pieces of the format's own language. */
  mutate(original: Uint8Array, words: readonly (string | Uint8Array)[] = []) {
    let bytes = Buffer.from(original);
    for (let edits = this.pick([1, 1, 2, 3]); edits > 0; edits--) {
      const at = this.below(bytes.length + 1);
      const [removed, added] = words.length > 0 && this.oneIn(2) ? this.#word(words) : this.#edit(bytes, at);
      bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    }
    return bytes;
  }

  mutateText(text: string, words: readonly string[]) {
    return this.mutate(Buffer.from(text), words).toString();
  }

  #word(words: readonly (string | Uint8Array)[]): [number, Uint8Array] {
    return [this.pick([0, 0, 1, 3]), Buffer.from(this.pick(words))];
  }

  #edit(bytes: Buffer, at: number): [removed: number, added: Uint8Array] {
    const eight = Buffer.alloc(8);
    const from = this.below(bytes.length);
    return this.pick<() => [number, Uint8Array]>([
      () => [1, Buffer.of((bytes[at] ?? 0) ^ (1 << this.below(8)))],
      () => [1, Buffer.of(this.below(32))],
      () => [1, Buffer.of(this.below(256))],
      () => [1, varint(this.edge())],
      () => [4, eight.subarray(0, eight.writeInt32BE(this.edge() | 0))],
      () => [4, eight.subarray(0, eight.writeInt32LE(this.edge() | 0))],
      () => [8, eight.subarray(0, eight.writeDoubleBE(this.pick(ODD_DOUBLES)))],
      () => [this.pick([1, 2, 8, bytes.length]), this.bytes(2)],
      () => [0, bytes.subarray(from, from + this.below(40))],
    ])();
  }
}

/** Zigzag, as in a record. */
export function varint(value: number) {
  const bytes = [];
  let rest = BigInt.asUintN(64, (BigInt(value) << 1n) ^ (BigInt(value) >> 63n));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}

const REFUSED = 'refused';

/** What `attempt` gives, or that it was refused with one of these errors. Any other is thrown on. */
export function refusing<T>(errors: readonly (new (...args: never[]) => Error)[], attempt: () => T) {
  try {
    return attempt();
  } catch (error) {
    if (!errors.some((type) => error instanceof type)) throw error;
    return REFUSED;
  }
}

/**
 * Each case has a seed of its own, and names its outcome. Every one of `outcomes` must come up, so that cases which
 * all fail at the first byte do not pass for a test.
 */
export function fuzz(name: string, cases: number, outcomes: readonly string[], run: (dice: Dice) => string) {
  // oxlint-disable-next-line vitest/valid-title -- The caller gives it.
  test(name, { timeout: 60_000 * SCALE }, () => {
    const counts: Record<string, number> = {};
    for (let at = 0; at < cases * SCALE; at++) {
      try {
        const outcome = run(new Dice(Math.imul(SEED, 0x2545f491) ^ Math.imul(at, 0x6c8e9cf5)));
        counts[outcome] = (counts[outcome] ?? 0) + 1;
      } catch (error) {
        throw new Error(`case ${at} of STREAMROUTE_FUZZ_SEED=${SEED} failed`, { cause: error });
      }
    }
    if (REPORT) appendFileSync(REPORT, `${JSON.stringify({ name, cases: cases * SCALE, ...counts })}\n`);
    expect(Object.keys(counts).toSorted()).toEqual(outcomes.toSorted());
  });
}
