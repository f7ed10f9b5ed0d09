import { sinkReport } from '../report.ts';
import { compareSink } from '../sinks/compare.ts';
import type { Contest } from '../sinks/contest.ts';
import { elasticsearch } from '../sinks/elasticsearch.ts';
import { files } from '../sinks/files.ts';
import { postgres } from '../sinks/postgres.ts';
import { growthFaults, growthReport } from '../state/growth.ts';
import { measureState, mostWaiting } from '../state/measure.ts';
import { pairing } from '../workloads/pairing/workload.ts';
import { asUsersGetIt, lz4, map, nested, priority } from '../workloads/priority/workload.ts';
import { byBranches, byTemplate } from '../workloads/tenants/workload.ts';
import { formats } from './formats.ts';
import { idle } from './idle.ts';
import { latency } from './latency.ts';
import { preview } from './preview.ts';
import { sideOutputs } from './side-outputs.ts';
import { againstItself, againstPeers } from './throughput.ts';
import type { Trial } from './trial.ts';

function againstBaseline(contest: Contest): Trial {
  return {
    description: contest.description,
    count: contest.count,
    run: async (size) => sinkReport(await compareSink(contest, size), size.count),
  };
}

const state: Trial = {
  description: 'memory and restore time of records that wait for their partners',
  count: mostWaiting,
  async run(size) {
    const rounds = await measureState(size);
    const faults = growthFaults(rounds);
    if (faults.length === 0) return growthReport(rounds);
    throw new Error(`${growthReport(rounds)}\n\nThese grew faster than the count: ${faults.join('; ')}.`);
  },
};

export const trials: Record<string, Trial> = {
  priority: againstPeers(priority),
  lz4: againstPeers(lz4),
  nested: againstPeers(nested),
  map: againstPeers(map),
  settings: againstItself('the priority split with the default settings, and with two workers', {
    'As benchmarked': { workload: priority },
    'Default settings': { workload: asUsersGetIt },
    'Two workers': { workload: priority, copies: 2 },
  }),
  topics: againstItself('a field names the topic', {
    '3 topics': { workload: byTemplate(3) },
    '1,000 topics': { workload: byTemplate(1000) },
  }),
  branches: againstItself('a split on one field', {
    '3 branches': { workload: byBranches(3) },
    '100 branches': { workload: byBranches(100) },
  }),
  formats,
  preview,
  'side-outputs': sideOutputs,
  latency,
  idle,
  pairing: againstPeers(pairing),
  postgres: againstBaseline(postgres),
  elasticsearch: againstBaseline(elasticsearch),
  files: againstBaseline(files),
  state,
};
