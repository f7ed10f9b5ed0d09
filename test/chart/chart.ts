import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parser } from '@prometheus-io/lezer-promql';
import { parse, parseAllDocuments } from 'yaml';
import { checkout } from '../bed/checkout.ts';

export const CHART = join(checkout, 'charts/streamroute');

export const read = (path: string) => readFileSync(join(checkout, path), 'utf8');
export const documentsOf = (text: string) => parseAllDocuments(text).flatMap((document) => document.toJS() ?? []);

export const alerts: { alert: string; expr: string }[] = parse(read('charts/streamroute/files/alerts.yaml')).groups[0]
  .rules;

const panels: { targets: { expr: string }[] }[] = JSON.parse(read('charts/streamroute/files/dashboard.json')).panels;

/** The PromQL of the alerts and of the dashboard, as Prometheus would get it. */
export const queries = [...alerts, ...panels.flatMap(({ targets }) => targets)].map(({ expr }) =>
  expr.replaceAll('$__rate_interval', '1m'),
);

/** Throws unless Prometheus's own grammar accepts the query. */
export function metricsIn(query: string): string[] {
  const names: string[] = [];
  const tree = parser.configure({ strict: true }).parse(query);
  tree.iterate({
    enter({ name, from, to }) {
      if (name === 'Identifier') names.push(query.slice(from, to));
    },
  });
  return names;
}
