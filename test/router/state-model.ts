// The stateful rules as the manual words them: plain lists, scanned in full, with no shuffle and no stored form.

/** What the rules read of a record. A result has other fields too. */
export interface Fields {
  id?: number;
  by?: string;
  left?: unknown;
  right?: unknown;
  x?: number | null;
  n?: number;
  [other: string]: unknown;
}

/** A record on its way to a rule. `place` orders records of equal event time. */
export interface Item {
  at: number;
  place: number;
  key: string | null;
  value: Fields;
}

export type Emit = (item: Item) => void;

export interface ModelRule {
  take(item: Item, clock: number): void;
  advance(clock: number): void;
}

const byTime = (a: Item, b: Item) => a.at - b.at;
const inOrder = (items: Item[]) => items.toSorted((a, b) => byTime(a, b) || a.place - b.place);
const near = (a: Item, b: Item, within: number) => Math.abs(a.at - b.at) <= within;

export function pairModel(within: number, paired: Emit, expired: Emit, noMatch: Emit): ModelRule {
  let waiting: Item[] = [];
  const fits = (left: Item, right: Item) => left.value.left && right.value.right;
  function advance(clock: number) {
    const over = waiting.filter(({ at }) => clock > at + within);
    waiting = waiting.filter((item) => !over.includes(item));
    for (const item of over.toSorted(byTime)) expired({ ...item, at: item.at + within });
  }
  function take(item: Item, clock: number) {
    if (!item.value.left && !item.value.right) return noMatch(item);
    const other = waiting
      .toSorted(byTime)
      .find(
        (each) => each.value.by === item.value.by && near(each, item, within) && (fits(each, item) || fits(item, each)),
      );
    if (other === undefined) {
      waiting.push(item);
      return advance(clock);
    }
    waiting = waiting.filter((each) => each !== other);
    const [left, right] = fits(other, item) ? [other, item] : [item, other];
    paired({ ...inOrder([left, right])[1]!, key: item.value.by!, value: { left: left.value, right: right.value } });
  }
  return { take, advance };
}

export function dedupeModel(within: number, pass: Emit): ModelRule {
  const passed: Item[] = [];
  return {
    take(item, clock) {
      const remembered = passed.filter((each) => each.value.by === item.value.by && clock <= each.at + within);
      if (remembered.some((each) => near(each, item, within))) return;
      passed.push(item);
      pass(item);
    },
    advance() {},
  };
}

/** `x` is null or a whole number of quarters, so plain arithmetic is exact. */
export function allFields(items: Item[]) {
  const xs = items.flatMap(({ value }) => value.x ?? []);
  const sum = xs.reduce((a, b) => a + b, 0);
  return {
    avg: xs.length === 0 ? null : sum / xs.length,
    first: inOrder(items)[0]!.value.id,
    last: inOrder(items).at(-1)!.value.id,
    max: xs.length === 0 ? null : Math.max(...xs),
    min: xs.length === 0 ? null : Math.min(...xs),
    n: items.length,
    sum,
  };
}

export function runningModel(emit: Emit): ModelRule {
  const seen: Item[] = [];
  return {
    take(item) {
      seen.push(item);
      emit({ ...item, key: item.value.by!, value: allFields(seen.filter(({ value }) => value.by === item.value.by)) });
    },
    advance() {},
  };
}

export interface Windowing {
  size: number;
  by: (item: Item) => string | null;
  fields: (items: Item[]) => object;
}

export function windowModel({ size, by, fields }: Windowing, emit: Emit, late: Emit): ModelRule {
  let open: Item[] = [];
  const endOf = ({ at }: Item) => (Math.floor(at / size) + 1) * size;
  return {
    take: (item, clock) => (clock >= endOf(item) ? late(item) : void open.push(item)),
    advance(clock) {
      for (let oldest: Item | undefined; (oldest = open.toSorted(byTime)[0]) && clock >= endOf(oldest);) {
        const [key, end] = [by(oldest), endOf(oldest)];
        const group = open.filter((item) => by(item) === key && endOf(item) === end);
        open = open.filter((item) => !group.includes(item));
        const value = { ...fields(group), windowStart: end - size, windowEnd: end };
        emit({ ...inOrder(group).at(-1)!, at: end - 1, key, value });
      }
    },
  };
}

/** The least, over the partitions, of the highest event time less `lateness`. */
export class ModelClock {
  now = -Infinity;
  readonly #highest: number[];
  readonly #lateness: number;

  constructor(partitions: number, lateness: number) {
    this.#highest = Array.from({ length: partitions }, () => -Infinity);
    this.#lateness = lateness;
  }

  see(partition: number, at: number) {
    this.#highest[partition] = Math.max(this.#highest[partition]!, at);
    this.now = Math.min(...this.#highest) - this.#lateness;
  }
}
