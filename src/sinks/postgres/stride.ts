/**
 * How many rows to try next, going in order through rows of which some are bad. A bad row costs three attempts where
 * the server says which it is, and otherwise one for each halving. Among nothing but bad rows, each costs one.
 */
export class Stride {
  #size: number;
  /** So many of the next rows are known to fail together. */
  #suspects = 0;
  /** How many of the suspects come before the one that the server named. It is only a hint. */
  #innocent: number | undefined;
  #sinceRefusal = 0;

  constructor(size: number) {
    this.#size = size;
  }

  get next(): number {
    if (this.#suspects === 0) return this.#size;
    return this.#innocent === undefined ? Math.ceil(this.#suspects / 2) : Math.max(this.#innocent, 1);
  }

  passed(count: number): void {
    this.#sinceRefusal += count;
    this.#size = Math.max(this.#size, 2 * count);
    this.#suspects = Math.max(this.#suspects - count, 0);
    this.#innocent = this.#innocent === count ? 0 : undefined;
  }

  /** `line` counts from one. */
  failed(count: number, line: number | undefined): void {
    this.#suspects = count;
    this.#innocent = line !== undefined && line <= count ? line - 1 : undefined;
  }

  /** The next bad row is expected about as far on as this one was. */
  refused(): void {
    this.#size = Math.max(2 * this.#sinceRefusal, 1);
    this.#suspects = this.#sinceRefusal = 0;
  }
}
