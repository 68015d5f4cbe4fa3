import {
  type CodePoints,
  DEFAULT_CODE_POINTS,
  type UserQuestion,
  parseUserQuestion,
  quote,
} from '@zonecut/wire';
import { CommandError } from './failure.ts';

/** Reads `NAME [TYPE]`. */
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
  return parseUserQuestion(name, typeText, codePoints);
}
