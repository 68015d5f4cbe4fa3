/** Kinds of value that several sections use. A message continues a sentence that starts with the key. */

import { TextError, parseUserName } from '@zonecut/wire';
import { resolve } from 'node:path';
import { z } from 'zod';

const SIZE = /^(\d+(?:\.\d+)?) *([a-z]*)$/i;

/** The one-letter units are binary, as in Unbound and BIND. */
const UNITS = new Map<string, number>([
  ['', 1],
  ['b', 1],
  ...['k', 'm', 'g'].flatMap((prefix, index): [string, number][] => [
    [prefix, 1024 ** (index + 1)],
    [`${prefix}i`, 1024 ** (index + 1)],
    [`${prefix}ib`, 1024 ** (index + 1)],
    [`${prefix}b`, 1000 ** (index + 1)],
  ]),
]);

/** An absolute path. The format tells the loader to resolve it against the folder of the file it is in. */
export function filePath(): z.ZodType<string, string> {
  return z
    .string()
    .min(1)
    .meta({ format: 'path' })
    .transform((path) => resolve(path));
}

/** A domain name in presentation format: absolute, and with international labels as A-labels. */
export function domainName(): z.ZodType<string, string> {
  return z.string().transform((text, context) => {
    try {
      return parseUserName(text).toString();
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      context.addIssue(error.message);
      return z.NEVER;
    }
  });
}

/** A number of bytes, written as a number or with a unit. */
export function byteSize(minimum: number, maximum = Infinity): z.ZodType<number, number | string> {
  const error = 'must be a size, such as 64MiB';
  return z.union([z.int(), z.string()], { error }).transform((size, context) => {
    const [, amount, unit = ''] = SIZE.exec(String(size)) ?? [];
    const bytes = Math.round(Number(amount) * (UNITS.get(unit.toLowerCase()) ?? NaN));
    if (!Number.isSafeInteger(bytes)) context.addIssue(error);
    else if (bytes < minimum) context.addIssue(`must be at least ${minimum / 1024}KiB`);
    else if (bytes > maximum) context.addIssue(`must be at most ${maximum / 1024 ** 2}MiB`);
    return bytes;
  });
}
