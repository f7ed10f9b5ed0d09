import { mermaidOf } from './graph/mermaid.ts';
import { graphOf } from './graph/model.ts';
import { svgOf } from './graph/svg.ts';
import { loadRoute } from './route-file.ts';
import { print } from './stdout.ts';

export interface GraphOptions {
  readonly name?: string;
  readonly output: 'mermaid' | 'svg';
}

export async function graph(file: string, { name, output }: GraphOptions): Promise<void> {
  const drawn = graphOf(await loadRoute(file, name, { offline: true }));
  await print(output === 'svg' ? svgOf(drawn, 'file') : mermaidOf(drawn));
}
