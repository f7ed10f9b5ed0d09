import type { SourceSpec } from '../api/source.ts';
import { compilePattern } from '../expression/index.ts';

/** Tells the topics that a source names, by its list or by its pattern. */
export function topicTestOf({ topics, topicPattern }: SourceSpec): (topic: string) => boolean {
  if (topicPattern === undefined) return (topic) => topics!.includes(topic);
  const pattern = compilePattern(topicPattern);
  return (topic) => pattern.matches(topic);
}
