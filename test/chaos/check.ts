// Judges what arrived by what the sources hold. Pure.
import { isLeft, isMalformed, isPaired, isRefused, isSearched, PAIR_GAP } from './records.ts';

export interface Source {
  /** What a read_committed reader finds in the sources at the end, by number. */
  written: ReadonlyMap<number, { lane: string; offset: number; main: boolean }>;
  /** Any of these that is no longer there may have been routed or not, but not twice. */
  perishable: ReadonlySet<number>;
}

/** Those with the same lane are in order of arrival. A destination that keeps no order has none. */
export interface Arrival {
  id: number;
  lane?: number;
}

export interface Letter {
  id: number;
  /** Its stage and reason. */
  kind: string;
  message: string;
}

/** The numbers of the records that each is true of. `astray` ones were aborted, or are not for this destination. */
export type Findings = Record<'lost' | 'repeated' | 'outOfOrder' | 'astray', number[]>;

type Wanted = (id: number, source: Source) => boolean;

const isInMain: Wanted = (id, { written }) => !isMalformed(id) && written.get(id)?.main === true;

export const WANTED = {
  kafka: (id) => !isMalformed(id),
  postgres: (id) => !isMalformed(id) && !isRefused(id),
  search: (id) => !isMalformed(id) && !isRefused(id) && isSearched(id),
  files: (id) => !isMalformed(id),
  totals: isInMain,
  pairs: (id, source) => isPaired(id) && isLeft(id) && isInMain(id, source) && isInMain(id + PAIR_GAP, source),
} satisfies Record<string, Wanted>;

const LETTERS: Record<string, Wanted> = {
  'source Malformed': isMalformed,
  'sink/postgres Rejected': (id) => !isMalformed(id) && isRefused(id),
  'sink/search Rejected': (id) => !isMalformed(id) && isRefused(id),
};

export function judge(source: Source, arrivals: readonly Arrival[], isWanted: Wanted): Findings {
  const findings: Findings = { lost: [], repeated: [], outOfOrder: [], astray: [] };
  const seen = new Set<number>();
  const lastOffsets = new Map<string, number[]>();
  for (const { id, lane } of arrivals) {
    const place = source.written.get(id);
    if (!(place || source.perishable.has(id)) || !isWanted(id, source)) findings.astray.push(id);
    else if (seen.has(id)) findings.repeated.push(id);
    else if (place && lane !== undefined) {
      const last = lastOffsets.get(place.lane) ?? [];
      if (place.offset < (last[lane] ?? -1)) findings.outOfOrder.push(id);
      last[lane] = place.offset;
      lastOffsets.set(place.lane, last);
    }
    seen.add(id);
  }
  for (const id of source.written.keys()) if (!seen.has(id) && isWanted(id, source)) findings.lost.push(id);
  return findings;
}

/** A letter that is astray is a record that was wrongly dead-lettered. */
export function judgeLetters(source: Source, letters: readonly Letter[]): Findings {
  const ofKind = (kind: string) => letters.filter((letter) => letter.kind === kind);
  const kinds = new Set([...Object.keys(LETTERS), ...letters.map(({ kind }) => kind)]);
  const all = [...kinds].map((kind) => judge(source, ofKind(kind), LETTERS[kind] ?? (() => false)));
  const of = (finding: keyof Findings) => all.flatMap((findings) => findings[finding]);
  return { lost: of('lost'), repeated: of('repeated'), outOfOrder: [], astray: of('astray') };
}
