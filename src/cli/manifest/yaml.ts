import { isPair, isScalar, parseAllDocuments, visit, type Document, type Node, type Tags, type YAMLError } from 'yaml';

/** Something to say about a place in a file's text. */
export interface Note {
  readonly offset: number;
  readonly message: string;
}

const NUMBER =
  /^[-+]?(\.[0-9][0-9_]*|[0-9][0-9_]*(\.[0-9_]*)?)([eE][-+]?[0-9]+)?$|^[-+]?\.(inf|Inf|INF)$|^\.(nan|NaN|NAN)$/;

// kubectl reads YAML 1.1, but leaves dates and the likes of 12:30 as strings, and wants a digit in a number.
function kubectlTags(tags: Tags): Tags {
  return tags.flatMap((tag): Tags => {
    if (typeof tag === 'string') return [tag];
    if (tag.format === 'TIME' || tag.tag.endsWith(':timestamp')) return [];
    if (tag.test === undefined || !tag.tag.endsWith(':float')) return [tag];
    return [{ ...tag, test: new RegExp(`(?=${NUMBER.source})(?:${tag.test.source})`) }];
  });
}

export function parseDocuments(text: string): Document.Parsed[] {
  return parseAllDocuments(text, { version: '1.1', customTags: kubectlTags, prettyErrors: false, logLevel: 'silent' });
}

/** The `key: value` line round an offset, with the value in quotes. */
export function quotedLine(text: string, offset: number): string | undefined {
  const line = /.*/.exec(text.slice(text.lastIndexOf('\n', offset) + 1))![0];
  const [, key, value] = /^[\s-]*([\w.-]+):\s+(\S.*)$/.exec(line) ?? [];
  return value === undefined ? undefined : `${key}: ${JSON.stringify(value.replace(/\s+#.*$/, '').trimEnd())}`;
}

/** Only the first, as the rest mostly follow from it. */
export function syntaxNote(document: Document.Parsed, text: string): Note | undefined {
  const [error] = document.errors;
  return (
    error &&
    (pastedNote(text, document.range[0], error.pos[1]) ?? { offset: error.pos[0], message: syntaxMessage(error, text) })
  );
}

const PASTED: [RegExp, string][] = [
  [/^```/m, 'this is a Markdown fence, which is no part of YAML. Remove it'],
  [/^ *(?:- +)?(?:[\w.-]+:|-)?\u00a0/m, 'this is a no-break space, as web pages have. YAML needs a plain one'],
  [/^ *\t/m, 'YAML does not allow tabs in indentation. Use spaces'],
];

/** What copying and pasting leaves in a broken document. The parser stumbles over it only later, and says something else. */
export function pastedNote(text: string, start: number, faultAt: number): Note | undefined {
  const end = faultAt + /.*/.exec(text.slice(faultAt))![0].length;
  const notes = PASTED.map(([pattern, message]) => ({
    offset: text.slice(start, end).search(pattern),
    message: `${message}.`,
  }));
  const note = notes.find(({ offset }) => offset >= 0);
  return note && { ...note, offset: start + note.offset };
}

function syntaxMessage({ code, message, pos }: YAMLError, text: string): string {
  if (code === 'DUPLICATE_KEY') return 'this field is given twice. Remove one.';
  const quoted = quotedLine(text, pos[0]);
  const looksLikeExpression = quoted !== undefined && /[{?!]|"\[.*\].+"|"['\\].*['"].+"/.test(quoted);
  const remedy = looksLikeExpression
    ? `If this is an expression or template, put it in quotes: ${quoted}`
    : 'Check the indentation, brackets and quotes.';
  return `this is not valid YAML: ${message.replace(/\.$/, '')}. ${remedy}`;
}

/** Text that is valid YAML, but not what its writer meant. `when: ! tombstone` would lose its "not" without a word. */
export function misreadings(root: Node, text: string): Note[] {
  const notes: Note[] = [];
  visit(root, (role, node, ancestors) => {
    if (!isScalar(node) || !node.range) return;
    const [start] = node.range;
    const pair = ancestors.at(-1);
    if (node.tag?.startsWith('!')) {
      const offset = text.lastIndexOf(node.tag, start - 1);
      const quoted = isPair(pair) ? quotedLine(text, offset) : undefined;
      const message = `YAML reads a leading ! as a tag. Put the text in quotes${quoted ? `: ${quoted}` : '.'}`;
      notes.push({ offset: offset < 0 ? start : offset, message });
    } else if (role === 'key' && typeof node.value === 'boolean' && node.source !== String(node.value)) {
      const message = `YAML reads the name ${node.source} as ${node.value}. Put it in quotes: "${node.source}"`;
      notes.push({ offset: start, message });
    }
  });
  return notes;
}
