import { type Cluster, REQUEST_TIMEOUT_MS } from './cluster.ts';
import { Coordinator } from './coordinator.ts';
import { check, Code } from './errors.ts';
import { DeleteTopics } from './protocol/admin.ts';
import { DeleteGroups } from './protocol/group.ts';
import { retrying } from './waiting.ts';

const NON_EMPTY_GROUP = 68;
const GROUP_NOT_FOUND = 69;
const CHANNEL = 'admin';

export type Removal = 'removed' | 'absent';

/** Removes a group with its offsets, unless it has members. */
export async function deleteGroup(cluster: Cluster, group: string): Promise<Removal | 'in use'> {
  const coordinator = new Coordinator(cluster, 'group', group);
  const call = {
    channel: CHANNEL,
    check: ({ results }: { results: readonly { error: number }[] }): void => {
      const { error } = results[0]!;
      if (error !== NON_EMPTY_GROUP && error !== GROUP_NOT_FOUND) check(error, `delete the group ${group}`);
    },
  };
  const { results } = await retrying(() => coordinator.send(DeleteGroups, { groups: [group] }, call), {
    timeoutMs: REQUEST_TIMEOUT_MS,
  });
  const { error } = results[0]!;
  if (error === NON_EMPTY_GROUP) return 'in use';
  return error === GROUP_NOT_FOUND ? 'absent' : 'removed';
}

export function deleteTopic(cluster: Cluster, topic: string): Promise<Removal> {
  const request = { topics: [topic], timeoutMs: REQUEST_TIMEOUT_MS / 2 };
  return retrying(
    async () => {
      const { error } = (await cluster.sendToAny(DeleteTopics, request, CHANNEL)).topics[0]!;
      if (error === Code.unknownTopic) return 'absent';
      check(error, `delete the topic ${topic}`);
      return 'removed';
    },
    { timeoutMs: REQUEST_TIMEOUT_MS },
  );
}
