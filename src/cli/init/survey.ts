/** What a sample's fields hold, and which of them make a good first route. Pure. */

import { isList, isMap, isNumeric, textOf, toDouble, type Value } from '../../expression/index.ts';
import { slug } from '../../expression/library/records.ts';
import { resetSteps } from '../../expression/limits.ts';
import { kindOf } from '../../expression/value.ts';

const DEEPEST = 3;
const MOST_FIELDS = 500;
const MOST_DESTINATIONS = 20;
const LIKE_A_CATEGORY =
  /type|kind|categor|region|countr|level|severit|priorit|status|state|tenant|service|app|source|event/i;
const LIKE_A_MEASURE = /amount|price|total|cost|value|size|count|quantity|duration|latency|score/i;

export interface Field {
  readonly path: readonly string[];
  /** One for each record in which it is neither absent nor null. */
  readonly values: Value[];
  isEverNull: boolean;
}

export function fieldsOf(records: readonly Value[]): Field[] {
  const fields = new Map<string, Field>();
  const walk = (value: Value, path: readonly string[]): void => {
    if (isMap(value) && path.length < DEEPEST) {
      for (const [name, inner] of value) walk(inner, [...path, String(name)]);
      return;
    }
    const key = JSON.stringify(path);
    if (path.length === 0 || key.length > 200) return;
    if (!fields.has(key) && fields.size < MOST_FIELDS) fields.set(key, { path, values: [], isEverNull: false });
    const field = fields.get(key);
    if (field && value === null) field.isEverNull = true;
    else field?.values.push(value);
  };
  for (const record of records) walk(record, []);
  return [...fields.values()].filter(({ values }) => values.length > 0);
}

export function kindsOf({ values }: Field): string[] {
  return [...new Set(values.map((value) => (isNumeric(value) ? 'number' : kindOf(value))))];
}

export function isScalar({ values }: Field): boolean {
  return values.every((value) => !isMap(value) && !isList(value) && !(value instanceof Uint8Array));
}

/** Whether texts that differ in more than case get different names. */
export function slugsApart({ values }: Field): boolean {
  const texts = [...new Set(values.map((value) => textOf(value).slice(0, 256).toLowerCase()))];
  resetSteps();
  return new Set(texts.map(slug).filter(Boolean)).size === texts.length;
}

/** A field with a few short texts that repeat, each of which can name a topic. */
export function categoryAmong(fields: readonly Field[], records: number): Field | undefined {
  const spread = ({ values }: Field): number => new Set(values.map(textOf)).size;
  const isName = (value: Value): boolean =>
    typeof value === 'string' && value.length <= 40 && /[a-z]/i.test(value) && !/\d{4}/.test(value);
  const fitting = fields.filter(
    (field) => field.values.length >= records * 0.9 && field.values.every(isName) && slugsApart(field),
  );
  const score = (field: Field): number =>
    spread(field) - (LIKE_A_CATEGORY.test(field.path.at(-1)!) ? MOST_DESTINATIONS : 0);
  return fitting
    .filter(
      (field) =>
        spread(field) > 1 && spread(field) <= MOST_DESTINATIONS && (spread(field) < records || score(field) <= 0),
    )
    .toSorted((a, b) => score(a) - score(b))[0];
}

/** A number that every record has, and a round figure that only the larger ones reach. */
export function measureAmong(fields: readonly Field[], records: number): { field: Field; least: number } | undefined {
  const field = fields.find(
    ({ path, values }) => values.length === records && values.every(isNumeric) && LIKE_A_MEASURE.test(path.at(-1)!),
  );
  const sorted =
    field?.values
      .filter(isNumeric)
      .map(toDouble)
      .toSorted((a, b) => a - b) ?? [];
  const high = sorted[Math.floor(sorted.length * 0.9)] ?? 0;
  if (field === undefined || !(high >= 1 && high < 1e15)) return undefined;
  const unit = 10 ** Math.floor(Math.log10(high));
  return { field, least: Math.floor(high / unit) * unit };
}
