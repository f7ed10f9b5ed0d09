import { element, fill, shape, short } from './dom.ts';

const [SHORTEST_SPAN_MS, LONGEST_SPAN_MS] = [10_000, 300_000];
const [WIDTH, HEIGHT] = [600, 100];

/** A figure over the last five minutes, or since the page was opened. */
export class Plot {
  readonly #id: string;
  #points: { at: number; value: number }[] = [];

  constructor(id: string) {
    this.#id = id;
  }

  add(at: number, value: number): void {
    const points = (this.#points = [
      ...this.#points.filter((point) => at - point.at <= LONGEST_SPAN_MS),
      { at, value },
    ]);
    const span = Math.max(at - points[0]!.at, SHORTEST_SPAN_MS);
    const top = roundUp(Math.max(1, ...points.map((point) => point.value)));
    const places = points.map((point) => [
      WIDTH - ((at - point.at) / span) * WIDTH,
      HEIGHT - (point.value / top) * (HEIGHT - 2) - 1,
    ]);
    const line = places.map((place) => place.map((each) => each.toFixed(1)).join(',')).join(' ');
    const drawing = shape(
      'svg',
      { class: 'plot', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none' },
      ...[1, HEIGHT / 2].map((y) => shape('line', { x1: 0, x2: WIDTH, y1: y, y2: y })),
      shape('polygon', { points: `${places[0]![0]},${HEIGHT} ${line} ${WIDTH},${HEIGHT}` }),
      shape('polyline', { points: line }),
    );
    const ends = [`${Math.round(span / 1000)} s ago`, 'now'].map((text) => element('span', '', text));
    fill(this.#id, element('p', 'quiet', short(top)), drawing, element('p', 'scale quiet', ...ends));
  }
}

/** To 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((step) => step * power >= value)! * power;
}
