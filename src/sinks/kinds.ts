import type { SinkKindName } from '../api/sink.ts';
import type { SinkKind } from './contract.ts';
import { kafka } from './kafka/index.ts';
import { log } from './log/index.ts';

export const kinds: Record<SinkKindName, SinkKind<unknown>> = { kafka, log };
