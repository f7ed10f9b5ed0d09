import type { SinkKind } from '../contract.ts';
import { filesRules, type Line } from './rules.ts';

export const files: SinkKind<Line> = {
  rules: filesRules,
  connect: async (connecting) => (await import('./store.ts')).connectFiles(connecting),
};
