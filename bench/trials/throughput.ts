import { compare, type Entrant } from '../compare.ts';
import { programs, worker } from '../programs.ts';
import { report, variantReport } from '../report.ts';
import type { Workload } from '../workload.ts';
import type { Choices, Trial } from './trial.ts';

/** The chosen programs for which the workload is written. */
export async function entrantsOf(workload: Workload, choices: Choices): Promise<Map<string, Entrant>> {
  const entrants = new Map<string, Entrant>();
  for (const [name, prepare] of Object.entries(programs).filter(([each]) => choices.programs.includes(each))) {
    const launch = await prepare(workload, choices.nodeFlags);
    if (launch) entrants.set(name, { workload, launch });
  }
  if (entrants.size === 0) throw new Error('None of --programs can run this workload.');
  return entrants;
}

export function againstPeers(workload: Workload): Trial {
  return {
    description: workload.description,
    count: workload.count,
    run: async (choices) => report(await compare(await entrantsOf(workload, choices), choices)),
  };
}

/** StreamRoute in several ways, each against the first. */
export function againstItself(description: string, variants: Record<string, Omit<Entrant, 'launch'>>): Trial {
  return {
    description,
    count: Object.values(variants)[0]!.workload.count,
    async run(choices) {
      const entrants = Object.entries(variants).map(([name, variant]): [string, Entrant] => [
        name,
        { ...variant, launch: worker(variant.workload, choices.nodeFlags) },
      ]);
      return variantReport(await compare(new Map(entrants), choices));
    },
  };
}
