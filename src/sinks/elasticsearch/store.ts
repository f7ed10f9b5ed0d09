import type { Connecting, Store } from '../contract.ts';
import { isNamedByRoute } from '../fixed.ts';
import { targetOf } from './bulk.ts';
import { Nodes } from './nodes.ts';
import type { Action } from './rules.ts';
import { Dock } from './writer.ts';

const MOST_REQUEST_BYTES = 5 * 2 ** 20;

/** It keeps no position: a batch that was written but not checkpointed is written again, under the same ids. */
export async function connectStore(connecting: Connecting): Promise<Store<Action>> {
  const { sink, signal } = connecting;
  const { dataStream = false } = sink.spec.elasticsearch!;
  const nodes = await Nodes.connect(connecting);
  const fixed = isNamedByRoute(sink);
  const dock = new Dock({ nodes, signal, dataStream, fixed, mostRequestBytes: MOST_REQUEST_BYTES, flawless: 0 });
  return {
    open: (name, refuse) => Promise.resolve(dock.writerFor(targetOf(name, dataStream, refuse))),
    close: () => Promise.resolve(nodes.close()),
  };
}
