import { setTimeout as sleep } from 'node:timers/promises';
import { between, oneOf, type Random } from '../../bed/random.ts';
import { waitFor } from '../../bed/wait.ts';
import { COLUMNS } from '../route.ts';
import type { Family, Scene } from './fault.ts';

const outage = (random: Random) => sleep(between(random, 1000, 6000));

/** A frozen worker may hold the table's lock, and a deadlock may choose this side. */
const sql = ({ postgres, names }: Scene, statements: string) =>
  waitFor('a change to a table', () =>
    postgres.psql(`set search_path to ${names.schema}; ${statements}`).then(() => 1),
  );

export const destinationFaults: Family = {
  async 'restart-database'({ postgres }, random) {
    await postgres.shutDown(oneOf(random, ['fast', 'immediate'] as const));
    await outage(random);
    await postgres.start();
  },

  /** Its rows are kept for the checker. */
  async 'drop-table'(scene, random) {
    const keep = 'insert into dropped select arrival, id, n from events';
    await sql(scene, `begin; lock table events; ${keep}; drop table events; commit`);
    await outage(random);
    await sql(scene, `create table events (${COLUMNS})`);
  },

  async 'alter-table'(scene, random) {
    const [change, back] = oneOf(random, [
      ["add column note text default 'none'", 'drop column note'],
      ['alter column n type bigint', 'alter column n type int'],
    ]);
    await sql(scene, `alter table events ${change}`);
    await outage(random);
    await sql(scene, `alter table events ${back}`);
  },

  async 'block-index'({ search, names }, random) {
    const block = `index.blocks.${oneOf(random, ['write', 'read_only'])}`;
    await search.request('PUT', `/${names.name}/_settings`, { [block]: true });
    await outage(random);
    await search.request('PUT', `/${names.name}/_settings`, { [block]: false });
  },

  async 'fill-disk'({ volume }, random) {
    // The size is refused if the workers have written more meanwhile.
    await waitFor('the volume to shrink', () => volume.fill().then(() => true));
    await outage(random);
    await volume.enlarge();
  },
};
