/** In the order in which the API server stores a map, so that a file and the resource made from it agree. */
export function sortedEntries(map: Readonly<Record<string, string>> = {}): [name: string, text: string][] {
  return Object.entries(map).toSorted(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
}
