import type { SinkKind } from '../contract.ts';
import { LogStore } from './store.ts';

export const log: SinkKind<undefined> = {
  rules: () => ({ nameProblem: () => undefined, prepare: () => undefined }),
  connect: ({ sink }) => Promise.resolve(new LogStore(sink.name, process.stdout)),
};
