import type { ColumnSpec } from '../../api/csv.ts';
import type { Problem } from '../../api/problem.ts';
import type { SourceSpec } from '../../api/source.ts';
import { ExpressionError } from '../../expression/index.ts';
import { cellType } from './cells.ts';

/** The mistakes in a source's CSV settings that its schema lets through. `path` leads to the source. */
export function csvProblems({ format, csv }: SourceSpec, path: Problem['path']): Problem[] {
  if (csv === undefined) {
    const message = 'csv needs columns. Add them, as in csv: {columns: [{name: id, type: int}]}.';
    return format === 'csv' ? [{ path: [...path, 'format'], message }] : [];
  }
  if (format !== 'csv') return [{ path: [...path, 'csv'], message: 'needs format: csv. Add that, or remove this.' }];
  return csv.columns.flatMap((column, at) => {
    const mistake = mistakeIn(column, csv.columns.slice(0, at));
    return mistake ? { path: [...path, 'csv', 'columns', at, mistake[0]], message: mistake[1] } : [];
  });
}

function mistakeIn(column: ColumnSpec, earlier: readonly ColumnSpec[]): [field: string, message: string] | undefined {
  if (earlier.some(({ name }) => name === column.name)) {
    return ['name', `another column is named "${column.name}". Rename one.`];
  }
  if (column.layout !== undefined && column.type !== 'timestamp') {
    return ['layout', 'only a timestamp has a layout. Add type: timestamp, or remove it.'];
  }
  try {
    const { read, wanted } = cellType(column);
    const fits = column.default === undefined || read(column.default) !== undefined;
    return fits ? undefined : ['default', `is not ${wanted}.`];
  } catch (error) {
    if (error instanceof ExpressionError) return ['layout', `${error.message}.`];
    throw error;
  }
}
