import {
  type Document,
  type ErrorCode,
  LineCounter,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  parseDocument,
  visit,
} from 'yaml';
import type { KeyPath } from './shape.ts';
import { configError } from './validate.ts';

/** Where the parser's own wording would not tell an operator what to do. */
const ADVICE: Partial<Record<ErrorCode, string>> = {
  BLOCK_AS_IMPLICIT_KEY: 'a key is indented too far, or the line before it lacks a colon or quotes',
  DUPLICATE_KEY: 'this key appears twice; keep one',
  MULTILINE_IMPLICIT_KEY: 'a line must have the form "key: value", with a space after the colon',
  MULTIPLE_DOCS: 'a second document starts here; remove the ---',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
};

/** YAML takes the brackets of `udp://[::1]` or `[::1]:53` for those of a list. */
const BRACKETED_ADDRESS = /\/\/\[[\da-f]*:|\[[\da-f]*:[^\s[\]]*\]:\d/i;
const QUOTED_OR_COMMENT = /"[^"]*"|'[^']*'|\s#.*/g;
const QUOTING_ADVICE = 'put an address that has brackets in quotes, as in "udp://[::1]:53" or "[::1]:53"';

/** Text pasted from a web page has no-break spaces where YAML needs plain ones. */
const PASTED_SPACES = /(?<=^|[:,-])[ \u00a0]+/gm;

/** What decoding leaves of a character in a legacy code page. Harmless in a comment. */
const UNDECODABLE = '\ufffd';

/** A YAML document whose scalars are all text or null, and which knows the line of each. */
export class YamlText {
  readonly value: unknown;

  private readonly lines = new LineCounter();
  private readonly document: Document;

  /** Throws a `ConfigError` for the first syntax error; those after it are mostly its echoes. */
  constructor(text: string, place: (line: number) => string) {
    this.document = parseDocument(
      text.replace(PASTED_SPACES, (spaces) => ' '.repeat(spaces.length)),
      {
        schema: 'failsafe',
        customTags: ['null'],
        merge: true,
        lineCounter: this.lines,
        logLevel: 'error',
        // A pretty error quotes the line, which may hold a password.
        prettyErrors: false,
      },
    );
    const [error] = this.document.errors;
    if (error) {
      const { line } = this.lines.linePos(error.pos[0]);
      const unquoted = text.split('\n')[line - 1]?.replace(QUOTED_OR_COMMENT, '') ?? '';
      const advice = BRACKETED_ADDRESS.test(unquoted) ? QUOTING_ADVICE : ADVICE[error.code];
      throw configError([`${place(line)}: not valid YAML: ${advice ?? error.message}`]);
    }
    const garbled = this.lineOfFirst((node) => isScalar(node) && String(node.value).includes(UNDECODABLE));
    if (garbled) throw configError([`${place(garbled)}: this line is not UTF-8; save the file as UTF-8`]);
    // Without quotes, a wildcard is an alias to YAML.
    const wildcard = this.lineOfFirst((node) => isAlias(node) && node.source.startsWith('.'));
    if (wildcard)
      throw configError([`${place(wildcard)}: wildcards are not taken; write the name without "*."`]);
    try {
      this.value = this.document.toJS();
    } catch (error) {
      if (!(error instanceof ReferenceError)) throw error;
      const line = this.lineOfFirst((node) => isAlias(node) && !node.resolve(this.document)) ?? 1;
      throw configError([`${place(line)}: not valid YAML: ${error.message}`]);
    }
  }

  /** The line of the key or list entry, or else that of the closest one around it. */
  lineOf(path: KeyPath): number {
    let node: unknown = this.document.contents;
    let line = this.lineOfNode(node) ?? 1;
    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && key.value === step)
        : undefined;
      node = isSeq(node) && typeof step === 'number' ? node.items[step] : pair?.value;
      line = this.lineOfNode(pair?.key ?? node) ?? line;
    }
    return line;
  }

  private lineOfFirst(matches: (node: unknown) => boolean): number | undefined {
    let line: number | undefined;
    visit(this.document, (_key, node) => {
      if (!matches(node)) return undefined;
      line = this.lineOfNode(node);
      return visit.BREAK;
    });
    return line;
  }

  private lineOfNode(node: unknown): number | undefined {
    return isNode(node) && node.range ? this.lines.linePos(node.range[0]).line : undefined;
  }
}
