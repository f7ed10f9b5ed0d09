import type { Writer } from '../contract.ts';
import { type Item, itemOf, type Target } from './bulk.ts';
import type { Action } from './rules.ts';
import { type Line, Shipment } from './shipment.ts';

interface Load {
  readonly items: Item[];
  shipped?: Promise<void>;
}

/** Gathers what all of a sink's writers are given, so that one request serves many indices. */
export class Dock {
  readonly #line: Line;
  #load: Load = { items: [] };
  /** Once the cluster itself has failed it stays rejected, so that the rest of the batch does not wait for it again. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(line: Line) {
    this.#line = line;
  }

  writerFor(target: Target): Writer<Action> {
    // A batch gives a writer all its entries at once, so they are in one load.
    let load: Load | undefined;
    return {
      write: (entry) => {
        load = this.#load;
        load.items.push(itemOf(target, entry));
      },
      flush: async () => {
        if (load) await (load.shipped ??= this.#ship(load));
      },
      close: () => Promise.resolve(),
    };
  }

  async #ship({ items }: Load): Promise<void> {
    this.#load = { items: [] };
    // The items are moved out, because an idle writer keeps its last load.
    const shipping = this.#last.then(() => new Shipment(this.#line, items.splice(0)).run());
    this.#last = shipping;
    const fault = await shipping;
    if (fault !== undefined) throw new Error(fault);
  }
}
