import type { SinkKind } from '../contract.ts';
import { type Change, postgresRules } from './rules.ts';

export const postgres: SinkKind<Change> = {
  rules: postgresRules,
  connect: async (connecting) => (await import('./store.ts')).connectPostgres(connecting),
};
