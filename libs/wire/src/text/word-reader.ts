import { TextError, quote } from '../errors.ts';
import { Name } from '../name.ts';
import type { Word } from './lexer.ts';

/** A cursor over the words of one entry: what `WireReader` is to octets. Every failure is a `TextError`. */
export class WordReader {
  private position = 0;

  constructor(
    private readonly words: readonly Word[],
    private readonly origin: Name | undefined,
  ) {}

  get remaining(): number {
    return this.words.length - this.position;
  }

  /** The line of the word taken last. */
  get line(): number | undefined {
    return this.words[Math.max(this.position - 1, 0)]?.line;
  }

  peek(): Word | undefined {
    return this.words[this.position];
  }

  next(): string {
    const word = this.peek();
    if (!word) throw new TextError('a value is missing');
    this.position++;
    return word.text;
  }

  /** Takes the next word if it is this one, unquoted. */
  skip(text: string): boolean {
    const word = this.peek();
    const found = word?.text === text && !word.quoted;
    if (found) this.position++;
    return found;
  }

  rest(): string[] {
    return Array.from({ length: this.remaining }, () => this.next());
  }

  /** The remaining words as one text, with their quotes. */
  restAsWritten(): string {
    const words = this.words.slice(this.position);
    this.position = this.words.length;
    return words
      .map(({ text, quoted, attached }) => (attached ? '' : ' ') + (quoted ? `"${text}"` : text))
      .join('');
  }

  name(): Name {
    return this.completeName(this.next());
  }

  /** Reads a name that is part of a word. */
  completeName(text: string): Name {
    if (this.origin) return text === '@' ? this.origin : Name.parse(text, this.origin);
    if (text.replace(/\\./gs, 'x').endsWith('.')) return Name.parse(text);
    throw new TextError(
      `${quote(text)} is relative, and there is no origin; end it with a dot or set $ORIGIN`,
    );
  }

  expectEnd(what: string): void {
    if (this.remaining > 0) throw new TextError(`${quote(this.next())} is left over after the ${what}`);
  }
}
