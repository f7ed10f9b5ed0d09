import type { SinkKind } from '../contract.ts';
import { type Action, elasticsearchRules } from './rules.ts';

export const elasticsearch: SinkKind<Action> = {
  rules: elasticsearchRules,
  connect: async (connecting) => (await import('./store.ts')).connectStore(connecting),
};
