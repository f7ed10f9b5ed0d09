import type { SinkKind } from '../contract.ts';

export const elasticsearch: SinkKind<undefined> = {
  rules: () => ({ nameProblem: () => undefined, prepare: () => undefined }),
  connect: () => Promise.reject(new Error('PLACEHOLDER')),
};
