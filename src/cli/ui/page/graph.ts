import type { View } from '../../../api/report.ts';
import { byId, shape, short } from './dom.ts';

const THICKEST = 3;
/** Below this, text is too small, and the graph scrolls instead. */
const LEAST_SCALE = 0.8;

/** The server has drawn it from the route alone. `choose` gets a box's id. */
export function showGraph(svg: string, choose: (id: string) => void): void {
  const graph = new DOMParser().parseFromString(svg, 'image/svg+xml').documentElement;
  byId('graph').replaceChildren(graph);
  graph.style.setProperty('--narrowest', `${LEAST_SCALE * Number(graph.getAttribute('width'))}px`);
  for (const box of all('.box')) {
    const { x, y, width } = box.querySelector('rect')!.getBBox();
    box.append(shape('text', { class: 'badge', x: x + width - 6, y: y + 3 }));
    box.setAttribute('tabindex', '0');
    box.setAttribute('role', 'button');
    box.addEventListener('click', () => choose(box.dataset.id!));
    box.addEventListener('keydown', ({ key }) => key === 'Enter' && choose(box.dataset.id!));
  }
  for (const label of all('.flow')) {
    const origin = all('.box:not(.sink)').find(({ dataset }) => dataset.id!.endsWith(`/${label.dataset.stream}`))!;
    label.addEventListener('click', () => choose(origin.dataset.id!));
  }
  // A tall graph has its sources half way down.
  const { top, height } = all('.source')[0]!.getBoundingClientRect();
  const frame = byId('graph').getBoundingClientRect();
  byId('graph').scrollTop += top + height / 2 - (frame.top + frame.height / 2);
}

export function markChosen(id: string | undefined): void {
  for (const box of all('.box')) box.classList.toggle('chosen', box.dataset.id === id);
}

export function showFlows({ isLive, report }: View): void {
  const flows = new Map(report.streams.map(({ name, rate, count }) => [name, isLive ? rate : count]));
  const most = Math.max(1, ...flows.values());
  const states = new Map<string, string>([
    ...report.sinks.map(({ name, state }) => [`sink/${name}`, state] as const),
    ...report.rules.map(({ name, state }) => [`rule/${name}`, state] as const),
  ]);
  for (const part of all('[data-stream]')) {
    const isStopped = (states.get(part.dataset.to!) ?? 'Flowing') !== 'Flowing';
    const flow = isStopped ? undefined : flows.get(part.dataset.stream!);
    part.classList.toggle('stopped', isStopped);
    part.classList.toggle('busy', (flow ?? 0) > 0);
    if (part instanceof SVGTextElement)
      part.textContent = flow === undefined ? '' : `${short(flow)}${isLive ? '/s' : ''}`;
    else part.querySelector('path')!.style.strokeWidth = String(1.2 + ((THICKEST - 1.2) * (flow ?? 0)) / most);
  }

  for (const box of all('.box')) {
    const state = states.get(box.dataset.id!) ?? 'Flowing';
    const letters = report.deadLetters.reduce(
      (sum, { stage, count }) => (stage === box.dataset.id ? sum + count : sum),
      0,
    );
    const remarks = [
      ...(state === 'Flowing' ? [] : [state.toLowerCase()]),
      ...(letters > 0 ? [`${short(letters)} dead`] : []),
    ];
    box.classList.toggle('held', state === 'Held');
    box.querySelector('.badge')!.textContent = remarks.join(', ');
  }
}

function all(selector: string): SVGElement[] {
  return [...byId('graph').querySelectorAll<SVGElement>(selector)];
}
