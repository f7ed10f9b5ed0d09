import type { Entry, Writer } from '../contract.ts';
import type { Journal } from './journal.ts';
import type { Line } from './rules.ts';

/**
 * Sorts one directory's entries by source partition. It holds no file, so evicting it costs nothing and cuts no file
 * short. The store's commit writes for all writers together, a few files at a time.
 */
export function directoryWriter(directory: string, journalOf: (entry: Entry<Line>) => Journal): Writer<Line> {
  return {
    write: (entry) => journalOf(entry).add(directory, entry),
    flush: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
