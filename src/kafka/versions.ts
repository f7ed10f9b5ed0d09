import { AccessError } from './errors.ts';
import { CreateTopics, DescribeConfigs, FindCoordinator, Metadata } from './protocol/admin.ts';
import type { Api } from './protocol/codec.ts';
import { Fetch, ListOffsets, Produce } from './protocol/data.ts';
import { Heartbeat, JoinGroup, LeaveGroup, OffsetFetch, SyncGroup } from './protocol/group.ts';
import {
  AddOffsetsToTxn,
  AddPartitionsToTxn,
  EndTxn,
  InitProducerId,
  TxnOffsetCommit,
} from './protocol/transaction.ts';

export type Need = Pick<Api<unknown, unknown>, 'name' | 'key' | 'version'>;

/** The versions of one request that a broker takes. */
export interface Offer {
  readonly key: number;
  readonly min: number;
  readonly max: number;
}

/** What a worker asks of its home cluster. Metadata and Fetch are the latest of these, and came with Kafka 3.1. */
export const WORKER_NEEDS: readonly Need[] = [
  Metadata,
  Fetch,
  ListOffsets,
  Produce,
  CreateTopics,
  DescribeConfigs,
  FindCoordinator,
  JoinGroup,
  SyncGroup,
  Heartbeat,
  LeaveGroup,
  OffsetFetch,
  InitProducerId,
  AddPartitionsToTxn,
  AddOffsetsToTxn,
  TxnOffsetCommit,
  EndTxn,
];

/** Throws an AccessError that names every need which `broker` does not meet. */
export function checkVersions(broker: string, offers: readonly Offer[], needs: readonly Need[]): void {
  const offerOf = (need: Need): Offer | undefined => offers.find(({ key }) => key === need.key);
  const isRetired = (need: Need): boolean => need.version < (offerOf(need)?.min ?? 0);
  const lacking = needs.filter((need) => isRetired(need) || need.version > (offerOf(need)?.max ?? -1));
  if (lacking.length === 0) return;
  const list = lacking.map(({ name, version }) => `${name} version ${version}`).join(' or ');
  const remedy = lacking.every(isRetired)
    ? 'it is newer than this StreamRoute, so upgrade that'
    : 'Kafka 3.1 or later is needed';
  throw new AccessError(`${broker} does not offer ${list}; ${remedy}`);
}
