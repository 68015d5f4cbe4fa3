/** The values in a list of keys and values (RFC 9460 §2.1, Appendix A). */

import { TextError, quote } from '../../errors.ts';
import type { WordReader } from '../../text/word-reader.ts';
import { type Field, repeated } from '../field.ts';

/** Its text is a string of octets, after quotes and escapes are removed (RFC 9460 §2.1). */
export interface ParamValue<T> extends Pick<Field<T>, 'read' | 'write'> {
  toText(value: T): string;
  /** `written` still has its escapes, and `words` knows the origin. */
  fromText(text: string, source: { readonly written: string; readonly words: WordReader }): T;
  /** Set where the RFC forbids escapes. Such a value needs no quotes either. */
  readonly plain?: true;
}

export interface ParamKey<Known> {
  readonly code: number;
  readonly name: string;
  readonly property: keyof Known & string;
  readonly value: ParamValue<unknown>;
}

export function addressList(address: Field<string>): ParamValue<readonly string[]> {
  return {
    ...repeated(address, { atLeast: 1 }),
    plain: true,
    toText: (list) => list.join(','),
    fromText: splitList,
  };
}

/** RFC 9460 §A.1. */
export function splitList(text: string): string[] {
  if (text === '') throw new TextError('this key needs a value');
  const items = text.match(/(?:[^,\\]|\\[,\\])+/g) ?? [];
  if (items.join(',') !== text) throw new TextError(`${quote(text)} has an empty item or a stray backslash`);
  return items.map((item) => item.replace(/\\(.)/g, '$1'));
}

export function joinList(items: readonly string[]): string {
  return items.map((item) => item.replace(/[,\\]/g, '\\$&')).join(',');
}
