/** Bytes that are not the DNS data they should be. The only error that decoding throws. */
export class WireError extends Error {
  override readonly name = 'WireError';
}

/** Text that is not the DNS data it should be. The only error that parsing throws. */
export class TextError extends Error {
  override readonly name = 'TextError';
}

/** Enough to recognise a value, and short enough to keep an error on one line. */
const MAX_QUOTED_CHARACTERS = 80;

/** Input as an error message shows it: short, and with nothing that a terminal would act on. */
export function quote(text: string): string {
  const shown = text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
  return `"${printable(shown)}"`;
}

/** Spells out control characters and invisible ones. */
export function printable(text: string): string {
  return text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (character) => {
    return `<U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0') ?? ''}>`;
  });
}

export function isDataError(error: unknown): error is WireError | TextError {
  return error instanceof WireError || error instanceof TextError;
}

/** Puts the place before the message of an error about data. Any other error is a bug, and stays as it is. */
export function locate(error: unknown, place: string, As: new (message: string) => Error): unknown {
  return isDataError(error) ? new As(`${place}: ${error.message}`) : error;
}

/** The result, or undefined if the data is bad. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (isDataError(error)) return undefined;
    throw error;
  }
}
