/** The chart of the benchmark, drawn from the page's own table so that the figures stand once. */

const COLOURS = new Map([
  ['StreamRoute', '#0b7285'],
  ['Flink', '#868e96'],
  ['Kafka Streams', '#c3c9cf'],
]);
const PANELS = [
  { title: 'Records a second', column: 2 },
  { title: 'CPU seconds a million', column: 4 },
  { title: 'Peak RSS, MiB', column: 5 },
];
const [LEFT, TOP, PANEL_WIDTH, LONGEST_BAR, ROW_HEIGHT, GAP] = [170, 36, 230, 155, 18, 12];

const numberIn = (cell: string): number => Number(cell.replaceAll(',', ''));

export function benchmarkChart(page: string): string {
  const rows = page
    .split('\n')
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    )
    .filter(([, program = '']) => COLOURS.has(program));
  const workloads = [...new Set(rows.map(([workload]) => workload))];
  const topOf = (at: number): number => TOP + at * ROW_HEIGHT + workloads.indexOf(rows[at]![0]) * GAP;
  const text = (x: number, y: number, words: string, style = ''): string =>
    `<text x="${x}" y="${y}"${style}>${words}</text>`;
  const bold = ' font-weight="bold"';

  const labels = rows.flatMap(([workload, program], at) => [
    ...(workload === rows[at - 1]?.[0] ? [] : [text(10, topOf(at) + 12, workload!, bold)]),
    text(LEFT - 8, topOf(at) + 12, program!, ' text-anchor="end"'),
  ]);
  const panels = PANELS.flatMap(({ title, column }, panel) => {
    const x = LEFT + panel * PANEL_WIDTH;
    const most = Math.max(...rows.map((row) => numberIn(row[column]!)));
    const bars = rows.flatMap((row, at) => {
      const width = Math.round((LONGEST_BAR * numberIn(row[column]!)) / most);
      const bar = `<rect x="${x}" y="${topOf(at)}" width="${width}" height="15" fill="${COLOURS.get(row[1]!)}"/>`;
      return [bar, text(x + width + 5, topOf(at) + 12, row[column]!)];
    });
    return [text(x, TOP - 12, title, bold), ...bars];
  });
  const size = `width="${LEFT + PANELS.length * PANEL_WIDTH}" height="${topOf(rows.length - 1) + ROW_HEIGHT + GAP}"`;
  const opening = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#212529">`;
  return `${[opening, `<rect ${size} fill="#fff"/>`, ...labels, ...panels, '</svg>'].join('\n')}\n`;
}
