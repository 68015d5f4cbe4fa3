import {
  type Document,
  type ErrorCode,
  LineCounter,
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

/** A YAML document whose scalars are all text or null, and which knows the line of each. */
export class YamlText {
  readonly value: unknown;

  private readonly lines = new LineCounter();
  private readonly document: Document;

  /** Throws a `ConfigError` for the first syntax error; those after it are mostly its echoes. */
  constructor(text: string, place: (line: number) => string) {
    this.document = parseDocument(text, {
      schema: 'failsafe',
      customTags: ['null'],
      merge: true,
      lineCounter: this.lines,
      logLevel: 'error',
      // A pretty error quotes the line, which may hold a password.
      prettyErrors: false,
    });
    const [error] = this.document.errors;
    if (error) {
      const { line } = this.lines.linePos(error.pos[0]);
      throw configError([`${place(line)}: not valid YAML: ${ADVICE[error.code] ?? error.message}`]);
    }
    try {
      this.value = this.document.toJS();
    } catch (error) {
      if (!(error instanceof ReferenceError)) throw error;
      throw configError([`${place(this.lineOfBadAlias())}: not valid YAML: ${error.message}`]);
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

  private lineOfBadAlias(): number {
    let line: number | undefined;
    visit(this.document, {
      Alias: (_key, alias) => {
        if (!alias.resolve(this.document)) line ??= this.lineOfNode(alias);
      },
    });
    return line ?? 1;
  }

  private lineOfNode(node: unknown): number | undefined {
    return isNode(node) && node.range ? this.lines.linePos(node.range[0]).line : undefined;
  }
}
