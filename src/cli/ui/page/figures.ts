/** The page's header, alerts and tables. */

import type { Health, View } from '../../../api/report.ts';
import { button, byId, element, exact, fill } from './dom.ts';

type Cell = string | number | HTMLElement;

export function showFigures({ isLive, report }: View, showLetters: () => void): void {
  const { route, message = '', records, lag, workers, sinks, destinations, deadLetters } = report;
  document.title = `${route} · StreamRoute`;
  byId('route').textContent = route;
  byId('message').textContent = isLive ? message : 'Over sample files. Save the route or a file, and it runs again.';
  byId('legend').textContent = `${isLive ? 'records a second' : 'records'} on each arrow; click a box for its records`;
  byId('plots').hidden = !isLive;

  const parts = (name: string, value: number | undefined): HTMLElement[] => [
    element('strong', '', value === undefined ? '–' : exact(value)),
    element('small', '', name),
  ];
  const figures = isLive ? { 'records/s': records.rate, lag, workers: workers.length } : { records: records.count };
  fill(
    'figures',
    ...Object.entries(figures).map(([name, value]) => element('div', 'figure', ...parts(name, value))),
    button(
      'figure',
      showLetters,
      ...parts(
        'dead letters',
        deadLetters.reduce((sum, { count }) => sum + count, 0),
      ),
    ),
  );

  const ifLive = (...cells: Cell[]): Cell[] => (isLive ? cells : []);
  const sinkRows = sinks.map(({ name, state, lag = '–', rate, count }) => [
    name,
    ...ifLive(element('td', state, state), lag, rate),
    count,
  ]);
  fill('sinks', table(['Sink', ...ifLive('State', 'Lag', 'Records/s'), 'Delivered'], sinkRows));
  const destinationRows = destinations.map(({ destination, sink, rate, count }) => [
    destination,
    sink,
    ...ifLive(rate),
    count,
  ]);
  fill('destinations', table(['Destination', 'Sink', ...ifLive('Records/s'), 'Written'], destinationRows));
}

export function alertsOf({ problem, report }: View): string[] {
  const troubles = (kind: string, parts: readonly Health[]): string[] =>
    parts
      .filter(({ state, message }) => message !== undefined || state === 'Held')
      .map(
        ({ name, state, message = 'no reason is given' }) => `${kind} ${name} is ${state.toLowerCase()}: ${message}`,
      );
  return [
    ...(problem ? [problem] : []),
    ...troubles('Sink', report.sinks),
    ...troubles('Rule', report.rules),
    ...troubles('Worker', report.workers),
  ];
}

export function showAlerts(alerts: readonly string[]): void {
  fill('alerts', ...alerts.map((alert) => element('p', '', alert)));
}

function table(head: readonly Cell[], rows: readonly (readonly Cell[])[]): HTMLElement {
  if (rows.length === 0) return element('p', 'quiet', 'None yet.');
  const classOf = (at: number): string => (rows.some((row) => typeof row[at] === 'number') ? 'number' : '');
  const cellOf =
    (tag: string) =>
    (cell: Cell, at: number): HTMLElement =>
      typeof cell === 'object' ? cell : element(tag, classOf(at), typeof cell === 'number' ? exact(cell) : cell);
  return element(
    'table',
    '',
    element('tr', '', ...head.map(cellOf('th'))),
    ...rows.map((row) => element('tr', '', ...row.map(cellOf('td')))),
  );
}
