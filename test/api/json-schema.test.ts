import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { checkout } from '../bed/checkout.ts';
import { routeYaml, streamroute } from '../cli/command.ts';

const read = (...path: string[]) => readFileSync(join(checkout, ...path), 'utf8');

function faultsBy(schema: string, text: string) {
  const check = new Ajv({ validateFormats: false, allowUnionTypes: true, logger: false }).compile(
    JSON.parse(read('schemas', schema)),
  );
  return check(parse(text)) ? [] : check.errors!.map(({ instancePath, keyword }) => `${instancePath} ${keyword}`);
}

it('every example and its tests fit the schemas', () => {
  const names = readdirSync(join(checkout, 'examples')).filter((name) => name !== 'README.md');
  const faults = names.flatMap((name) => [
    ...faultsBy('route.json', read('examples', name, 'route.yaml')),
    ...faultsBy('test.json', read('examples', name, 'route.test.yaml')),
  ]);
  expect(faults).toEqual([]);
});

it.each([
  ['sinks: [{name: a, log: {}}]\n  pod: {resources: {limits: {cpu: 1, memory: 1Gi}}}', []],
  ['sinks: [{name: a, kafak: {}}]', ['/spec/sinks/0 additionalProperties']],
  ['sinks: [{name: a, kafka: {topic: {stream}}}]', ['/spec/sinks/0/kafka/topic type']],
  ['replicas: 1', ['/spec required']],
])('an editor judges %s', (rest, faults) => {
  expect(faultsBy('route.json', routeYaml(`  ${rest}`))).toEqual(faults);
});

it.each(['route', 'test'])('the command prints the %s schema', async (name) => {
  expect((await streamroute(['schema', name])).stdout).toBe(read('schemas', `${name}.json`));
});
