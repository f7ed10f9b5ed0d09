import type { Plan } from '../router/index.ts';
import { LETTERS, type Revision, shortHash } from './checkpoint.ts';

/** How a worker's route appears in checkpoints and to the other members of its group. */
export interface Identity {
  /** `namespace/name`. */
  readonly name: string;
  readonly revision: Revision;
  readonly rulesHash: string;
  /** One for each sink, in order, and then the dead letters'. */
  readonly cursorKeys: readonly string[];
}

export function identityOf({ route, sinks }: Plan, revision: number): Identity {
  const { metadata, spec } = route;
  const name = `${metadata.namespace ?? 'default'}/${metadata.name}`;
  const decoding = spec.sources.map((source) => [source.name, source.format]);
  return {
    name,
    revision: { route: shortHash(metadata.uid ?? name), number: revision },
    rulesHash: shortHash(JSON.stringify([decoding, spec.rules ?? []])),
    cursorKeys: [...sinks.map((sink) => shortHash(sink.name)), LETTERS],
  };
}

/** The indexes of the sinks that are not suspended, and of the dead letters' outlet. */
export function activeOutlets({ sinks }: Plan): number[] {
  return [...[...sinks.keys()].filter((index) => !sinks[index]!.spec.suspend), sinks.length];
}
