const QUOTE = 0x22;
const CR = 0x0d;
const LF = 0x0a;
const BYTE_ORDER_MARK = 0xfeff;
/** Well above the most columns that a source can have, so that a wrong count can still be told. */
export const MOST_CELLS = 10_000;
/** The engine keeps a note of every match, which for a long cell could fill the heap. */
const LONG_CELL = 64 * 1024;

export const NEVER_CLOSED = 'its opening quote is never closed';

/** Makes the error for a fault in the cell at `index`. */
export type CellFault = (index: number, message: string) => Error;

/** The cells of one row, quoted as in RFC 4180. A quote inside a cell that does not start with one is plain text. */
export function splitRow(text: string, delimiter: string, fault: CellFault): string[] {
  const row = withoutMargins(text);
  const hasBreaks = row.includes('\n');
  const cells: string[] = [];
  for (let start = 0, end = 0; start <= row.length; start = end + 1) {
    if (cells.length === MOST_CELLS) throw fault(cells.length, `the row has more than ${MOST_CELLS} cells`);
    if (start < row.length && row.charCodeAt(start) === QUOTE) {
      end = closingQuote(row, start) + 1;
      if (end === 0) throw fault(cells.length, NEVER_CLOSED);
      if (end < row.length && row[end] !== delimiter) {
        throw fault(cells.length, 'text follows its closing quote. A quote inside quotes is written twice');
      }
      cells.push(unquoted(row.slice(start + 1, end - 1)));
    } else {
      end = row.indexOf(delimiter, start);
      if (end < 0) end = row.length;
      const cell = row.slice(start, end);
      if (hasBreaks && cell.includes('\n')) {
        throw fault(cells.length, 'it has a line break outside quotes. A record holds one row');
      }
      cells.push(cell);
    }
  }
  return cells;
}

/** Producers that send a file line by line often leave its byte-order mark and line ends in. */
function withoutMargins(text: string): string {
  let end = text.length;
  if (text.charCodeAt(end - 1) === LF) end--;
  if (text.charCodeAt(end - 1) === CR) end--;
  return text.slice(text.charCodeAt(0) === BYTE_ORDER_MARK ? 1 : 0, end);
}

/** Every quote in the cell is doubled. */
function unquoted(cell: string): string {
  if (cell.length < LONG_CELL) return cell.replaceAll('""', '"');
  const bytes = Buffer.from(cell);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) if ((bytes[length++] = bytes[at]!) === QUOTE) at++;
  return bytes.toString('utf8', 0, length);
}

function closingQuote(row: string, opening: number): number {
  let at = row.indexOf('"', opening + 1);
  while (at >= 0 && row.charCodeAt(at + 1) === QUOTE) at = row.indexOf('"', at + 2);
  return at;
}
