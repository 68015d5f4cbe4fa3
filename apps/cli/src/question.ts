import { type Name, RRType, parseType, parseUserName, quote } from '@zonecut/wire';
import { CommandError } from './failure.ts';

export interface UserQuestion {
  readonly name: Name;
  readonly type: number;
}

/** Reads `NAME [TYPE]`. */
export function parseQuestion(words: readonly string[]): UserQuestion {
  const digOption = words.find((word) => word.startsWith('+'));
  if (digOption) throw new CommandError(`${digOption} is an option of dig; see --help for the ones here`);
  const [name, typeText = 'A', extra] = words;
  if (!name) throw new CommandError('give the name to look up');
  if (extra !== undefined)
    throw new CommandError(`give one name and one type; ${quote(extra)} is one too many`);

  const type = parseType(typeText);
  if (type === RRType.AXFR || type === RRType.IXFR)
    throw new CommandError('zone transfers are not supported');
  return { name: parseUserName(name), type };
}
