/** I-JSON (RFC 7493 §2): the JSON that every parser reads alike. */

import { WireError, quote } from '../errors.ts';

/** In valid JSON: a string (with its colon, if it is a member's name), a number, or a brace. */
const TOKEN = /("(?:[^"\\]|\\.)*")(\s*:)?|(-?\d[\d.eE+-]*)|[{}]/g;
const FORBIDDEN_CHARACTER = /[\p{Surrogate}\p{Noncharacter_Code_Point}]/u;
/** The most significant digits that it takes to write any binary64 value. */
const MAX_DIGITS = 17;

/** Throws a `WireError` for anything that is not an I-JSON message. */
export function decodeIJson(bytes: Uint8Array): unknown {
  const text = decodeUtf8(bytes);
  const value = parseJson(text);
  // JSON.parse has checked the grammar, but it hides repeated names and rounds numbers.
  const openObjects: Set<string>[] = [];
  for (const [token, literal, colon, number] of text.matchAll(TOKEN)) {
    if (token === '{') openObjects.push(new Set());
    else if (token === '}') openObjects.pop();
    else if (number) checkNumber(number);
    else if (literal) checkString(JSON.parse(literal) as string, colon ? openObjects.at(-1) : undefined);
  }
  return value;
}

function decodeUtf8(bytes: Uint8Array): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw new WireError('the JSON is not UTF-8');
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new WireError(`${quote(text)} is not JSON`);
  }
}

/** §2.1, and §2.3 for a name, which comes with the names before it. */
function checkString(text: string, siblings: Set<string> | undefined): void {
  if (FORBIDDEN_CHARACTER.test(text))
    throw new WireError(`${quote(text)} holds a surrogate or a noncharacter`);
  if (siblings?.has(text)) throw new WireError(`the name ${quote(text)} appears twice`);
  siblings?.add(text);
}

/** §2.2. */
function checkNumber(text: string): void {
  const value = Number(text);
  const digits = text.replace(/[eE].*|[-.]/g, '');
  const significant = /[1-9](?:\d*[1-9])?/.exec(digits)?.[0].length ?? 0;
  const isExact = /^-?\d+$/.test(text)
    ? Number.isSafeInteger(value)
    : Number.isFinite(value) && significant <= MAX_DIGITS && (value !== 0 || significant === 0);
  if (!isExact) throw new WireError(`the number ${quote(text)} does not fit a double`);
}
