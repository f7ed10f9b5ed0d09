import type { SinkKind } from '../contract.ts';
import { type ChosenPartition, kafkaRules } from './rules.ts';

export const kafka: SinkKind<ChosenPartition> = {
  rules: kafkaRules,
  connect: async (connecting) => (await import('./remote.ts')).connectRemote(connecting),
};
