import { ConfigError } from '@zonecut/config';
import { isDataError, printable } from '@zonecut/wire';
import { getSystemErrorMap, inspect } from 'node:util';

/** A command could not do what was asked. The message is the one line to print. */
export class CommandError extends Error {
  override readonly name = 'CommandError';
}

/** What the user can mend is said in plain words. Only a bug gets a stack trace. */
export function describeFailure(error: unknown): string {
  if (error instanceof ConfigError) return error.message.split('\n').map(printable).join('\n');
  if (error instanceof CommandError || isDataError(error)) return printable(error.message);
  return inspect(error);
}

/** A system error without its call and path. */
export function causeOf(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? message;
}
