import { partitionKey } from '../../kafka/cluster.ts';
import { listOffsets } from '../../kafka/offsets.ts';
import type { Context } from '../context.ts';
import { StallError } from '../stall.ts';
import { partitionsOf } from '../subscription.ts';
import { type Era, holdsStateOf, topicsOf } from './eras.ts';

/** For a rule that the ledger does not know. If it has state all the same, the ledger was lost, and this era would be empty. */
export async function refuseForgotten({ cluster, group, ledger }: Context, first: Era): Promise<void> {
  const { rule } = first;
  const own = topicsOf(group.key, first);
  const others = (await cluster.describe('all'))
    .filter(({ name }) => holdsStateOf(group.key, rule, name))
    .filter(({ name }) => !own.includes(name));
  const places = partitionsOf(
    others.map(({ name, id, partitions }) => ({ name, id, partitions: partitions.length, sources: [] })),
  );
  const ends = await listOffsets(cluster, places, 'written');
  const used = places.find((place) => ends.get(partitionKey(place))! > 0);
  if (used === undefined) return;
  throw new StallError(
    `the stateful rule ${rule} has state in ${used.topic}, but ${ledger.topic} has lost its entry; to start it empty, rename it and list ${rule} in spec.discard`,
  );
}
