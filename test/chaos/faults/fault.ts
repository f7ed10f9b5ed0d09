import type { Random } from '../../bed/random.ts';
import type { Fleet } from '../fleet.ts';
import type { Names } from '../route.ts';
import type { Stage } from '../stage.ts';
import type { Traffic } from '../traffic.ts';

export interface Scene extends Stage {
  names: Names;
  fleet: Fleet;
  traffic: Traffic;
}

/** Does its harm, and undoes it. It gives `missed` if there was nothing to strike, and is then not counted. */
export type Fault = (scene: Scene, random: Random) => Promise<void | 'missed'>;

/** Faults of one family come one after another, and the families at once. */
export type Family = Record<string, Fault>;
