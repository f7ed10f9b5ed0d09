import type { View } from '../../../api/report.ts';
import { ask } from './ask.ts';
import { hideDetails, showDetails } from './details.ts';
import { byId } from './dom.ts';
import { alertsOf, showAlerts, showFigures } from './figures.ts';
import { showFlows, showGraph } from './graph.ts';
import { Plot } from './plot.ts';

const EVERY_MS = 1000;

const [throughput, lag] = [new Plot('throughput'), new Plot('lag')];
let looks = 0;
let drawn: string | undefined;

async function refresh(): Promise<void> {
  const view = await ask<View>('view');
  showFigures(view, () => showDetails(undefined));
  showAlerts(alertsOf(view));
  if (view.graph !== drawn) showGraph(await ask<string>('graph'), showDetails);
  drawn = view.graph;
  showFlows(view);
  // The first look at a worker has no rates.
  if (looks++ > 0) throughput.add(Date.now(), view.report.records.rate);
  if (view.report.lag !== undefined) lag.add(Date.now(), view.report.lag);
}

async function keepFresh(): Promise<void> {
  const problem = await refresh().catch((error: Error) => error.message);
  if (problem !== undefined) showAlerts([problem]);
  document.body.classList.toggle('stale', problem !== undefined);
  setTimeout(() => void keepFresh(), EVERY_MS);
}

byId('zoom').addEventListener('click', () => {
  byId('zoom').setAttribute('aria-pressed', String(byId('graph').classList.toggle('whole')));
});
document.addEventListener('keydown', ({ key }) => key === 'Escape' && hideDetails());
void keepFresh();
