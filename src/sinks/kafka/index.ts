import type { SinkKind } from '../contract.ts';
import { type ChosenPartition, kafkaRules } from './rules.ts';

export const kafka: SinkKind<ChosenPartition> = { rules: kafkaRules };
