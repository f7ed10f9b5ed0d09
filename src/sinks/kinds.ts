import type { SinkKindName } from '../api/sink.ts';
import type { SinkKind } from './contract.ts';
import { elasticsearch } from './elasticsearch/index.ts';
import { files } from './files/index.ts';
import { kafka } from './kafka/index.ts';
import { log } from './log/index.ts';
import { postgres } from './postgres/index.ts';

export const kinds: Record<SinkKindName, SinkKind<unknown>> = { kafka, postgres, elasticsearch, files, log };
