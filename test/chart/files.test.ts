import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { alerts, metricsIn, queries, read } from './chart.ts';

test("the chart has the package's version", () => {
  const { version } = JSON.parse(read('package.json'));
  expect(parse(read('charts/streamroute/Chart.yaml'))).toMatchObject({ version, appVersion: version });
});

test('the alerts and the dashboard are PromQL', () => {
  expect(() => metricsIn('sum by (route) (rate(streamroute_lag[5m])')).toThrow(/No parse/);
  for (const query of queries) expect(metricsIn(query), query).not.toEqual([]);
});

test('the manual names every value and every alert', () => {
  const names = [...Object.keys(parse(read('charts/streamroute/values.yaml'))), ...alerts.map(({ alert }) => alert)];
  const manual = read('docs/install.md');
  expect(names.filter((name) => !manual.includes(`\`${name}`))).toEqual([]);
});
