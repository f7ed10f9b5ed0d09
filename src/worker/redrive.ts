import type { RawRecord } from '../formats/record.ts';
import type { Plan, RouterOutput } from '../router/index.ts';

export class Redriver {
  constructor(_plan: Plan, _output: RouterOutput) {}

  route(_record: RawRecord, _sinks: number, _firstPass: boolean): void {
    throw new Error('PLACEHOLDER');
  }
}
