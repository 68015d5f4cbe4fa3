/** A line of a hosts file or a list of domains: perhaps an address, then names, then perhaps a comment. */

import { isIP } from 'node:net';
import { Name, TextError, parseUserName, quote } from '@zonecut/wire';

/** `#` may follow a name directly, but `example.com##.banner` is a rule for a browser, and blocks no name. */
const COMMENT = /(?:^|\s)(?:[#;!]|\/\/)|(?<![#@?$])#(?![#@?$]\S)/;

/** Wider than RFC 1123, as real names are: underscores, and hyphens anywhere. */
const PLAIN_NAME = /^(?:\*\.)?(?:[\w-]{1,63}\.)*[\w-]{1,63}$/;
const MAX_NAME_CHARACTERS = 253;

const ADBLOCK = /^(?:\|\||@@|\[adblock)|#[#@?$]/i;

export interface HostLine {
  /** Without the zone of a link-local address. */
  readonly address: string | undefined;
  readonly words: readonly string[];
}

/** Undefined for a line with nothing on it. */
export function splitHostLine(line: string): HostLine | undefined {
  const comment = line.search(COMMENT);
  const text = (comment < 0 ? line : line.slice(0, comment)).trim();
  if (text === '') return undefined;
  const words = text.split(/\s+/);
  const [first = ''] = words;
  if (isIP(first) === 0) return { address: undefined, words };
  return { address: first.replace(/%.*/, ''), words: words.slice(1) };
}

/** It may be a wildcard. Throws a `TextError`. */
export function parseHostName(word: string): Name {
  if (word.length <= MAX_NAME_CHARACTERS && PLAIN_NAME.test(word)) return Name.fromLabels(word.split('.'));
  if (ADBLOCK.test(word))
    throw new TextError(`${quote(word)} is Adblock syntax; take the list in hosts, domain or RPZ format`);
  if (word.includes('\ufffd')) throw new TextError(`${quote(word)} is not UTF-8; save the file as UTF-8`);
  const name = parseUserName(word);
  if (!PLAIN_NAME.test(name.toString().slice(0, -1)))
    throw new TextError(`${quote(word)} is not a host name`);
  return name;
}
