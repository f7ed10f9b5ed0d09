import { escapeXml } from '../xml.ts';
import { paint, printable, type Style } from '../terminal.ts';
import type { Failure } from './judge.ts';

export interface TestResult {
  readonly file: string;
  readonly line?: number;
  readonly name: string;
  readonly passed: boolean;
  readonly seconds: number;
  readonly failures: readonly Failure[];
  /** Why it could not be run. */
  readonly error?: string;
}

const MARKS: Readonly<Record<string, Style>> = { '-': 'red', '+': 'green' };

export function resultText({ file, line, name, passed, failures, error }: TestResult): string {
  if (passed) return `  ${paint('green', 'ok')}    ${printable(name)}\n`;
  const details = error?.split('\n') ?? detailsOf(failures);
  const painted = details.map((text) => {
    const style = error === undefined ? MARKS[text.charAt(2)] : undefined;
    return `        ${style && text.startsWith('  ') ? paint(style, printable(text)) : printable(text)}\n`;
  });
  return `  ${paint('red', 'FAIL')}  ${printable(line === undefined ? name : `${name} (${file}:${line})`)}\n${painted.join('')}`;
}

export function junit(results: readonly TestResult[]): string {
  const suites = [...new Set(results.map(({ file }) => file))].flatMap((file) => {
    const own = results.filter((result) => result.file === file);
    return [`  <testsuite name="${escapeXml(file)}" ${totalsOf(own)}>`, ...own.map(testCase), '  </testsuite>'];
  });
  const lines = [`<testsuites name="streamroute" ${totalsOf(results)}>`, ...suites, '</testsuites>'];
  return `<?xml version="1.0" encoding="UTF-8"?>\n${lines.join('\n')}\n`;
}

function detailsOf(failures: readonly Failure[]): string[] {
  return failures.flatMap(({ heading, lines }) => [heading, ...lines.map((line) => `  ${line}`)]);
}

function totalsOf(results: readonly TestResult[]): string {
  const failures = results.filter((result) => result.failures.length > 0).length;
  const errors = results.filter(({ error }) => error !== undefined).length;
  const seconds = results.reduce((sum, result) => sum + result.seconds, 0);
  return `tests="${results.length}" failures="${failures}" errors="${errors}" time="${seconds.toFixed(3)}"`;
}

function testCase({ file, line = 1, name, passed, seconds, failures, error }: TestResult): string {
  const where = `classname="${escapeXml(file)}" file="${escapeXml(file)}" line="${line}"`;
  const opening = `    <testcase name="${escapeXml(name)}" ${where} time="${seconds.toFixed(3)}"`;
  if (passed) return `${opening}/>`;
  const tag = error === undefined ? 'failure' : 'error';
  const lines = (error?.split('\n') ?? detailsOf(failures)).map(escapeXml);
  return `${opening}>\n      <${tag} message="${lines[0]}">${lines.join('\n')}</${tag}>\n    </testcase>`;
}
