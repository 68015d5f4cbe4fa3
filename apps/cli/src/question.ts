import {
  type CodePoints,
  DEFAULT_CODE_POINTS,
  Name,
  RRType,
  parseAddress,
  parseType,
  parseUserName,
  quote,
} from '@zonecut/wire';
import { CommandError } from './failure.ts';

export interface UserQuestion {
  readonly name: Name;
  readonly type: number;
}

/** This type has no assigned number, so the configuration gives it one. */
export function isAuthInfo(typeText: string | undefined): boolean {
  return typeText?.toUpperCase() === 'AUTHINFO';
}

/** Reads `NAME [TYPE]`. An IP address stands for its reverse name, and then the type defaults to PTR. */
export function parseQuestion(
  words: readonly string[],
  codePoints: CodePoints = DEFAULT_CODE_POINTS,
): UserQuestion {
  const digOption = words.find((word) => word.startsWith('+'));
  if (digOption) throw new CommandError(`${digOption} is an option of dig; see --help for the ones here`);
  const [name, typeText, extra] = words;
  if (!name) throw new CommandError('give the name to look up');
  if (extra !== undefined)
    throw new CommandError(`give one name and one type; ${quote(extra)} is one too many`);

  const address = parseAddress(name);
  const type = isAuthInfo(typeText) ? codePoints.authinfo : parseType(typeText ?? (address ? 'PTR' : 'A'));
  if (type === RRType.AXFR || type === RRType.IXFR)
    throw new CommandError('zone transfers are not supported');
  return { name: address ? reverseName(address) : parseUserName(name), type };
}

/** RFC 1035 §3.5, RFC 3596 §2.5. */
function reverseName(address: Uint8Array): Name {
  if (address.length === 4) return Name.parse(`${address.toReversed().join('.')}.in-addr.arpa.`);
  const nibbles = Buffer.from(address).toString('hex').split('');
  return Name.parse(`${nibbles.reverse().join('.')}.ip6.arpa.`);
}
