/** Kinds of value that several sections use. A message continues a sentence that starts with the key. */

import { TextError, parseUserName, quote } from '@zonecut/wire';
import { resolve } from 'node:path';
import { z } from 'zod';

const QUANTITY = /^(\d[\d_]*(?:\.\d+)?) *([a-z]*)$/i;

/** The one-letter units are binary, as in Unbound and BIND. */
const BYTES = new Map<string, number>([
  ['', 1],
  ['b', 1],
  ...['k', 'm', 'g'].flatMap((prefix, index): [string, number][] => [
    [prefix, 1024 ** (index + 1)],
    [`${prefix}i`, 1024 ** (index + 1)],
    [`${prefix}ib`, 1024 ** (index + 1)],
    [`${prefix}b`, 1000 ** (index + 1)],
  ]),
]);

const SECONDS = new Map([
  ['', 1],
  ['s', 1],
  ['m', 60],
  ['h', 3600],
  ['d', 86_400],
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
      const name = parseUserName(text);
      if (!name.isWildcard) return name.toString();
      const bare = name.toString().slice('*.'.length, -1) || '.';
      throw new TextError(`${quote(text)} is a wildcard; write ${bare}, which covers the names below it too`);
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
    const bytes = Math.round(measure(size, BYTES));
    if (!Number.isSafeInteger(bytes)) context.addIssue(error);
    else if (bytes < minimum) context.addIssue(`must be at least ${minimum / 1024}KiB`);
    else if (bytes > maximum) context.addIssue(`must be at most ${maximum / 1024 ** 2}MiB`);
    return bytes;
  });
}

/** A number of seconds, written as a number or with a unit. Exact to the millisecond. */
export function duration(minimum: number, maximum: number): z.ZodType<number, number | string> {
  const error = 'must be a number of seconds, or a duration such as 30s, 5m, 1h or 1d';
  return z.union([z.number(), z.string()], { error }).transform((time, context) => {
    const seconds = Math.round(measure(time, SECONDS) * 1000) / 1000;
    if (seconds >= minimum && seconds <= maximum) return seconds;
    if (Number.isNaN(seconds)) context.addIssue(error);
    else context.addIssue(seconds < minimum ? `must be at least ${minimum}s` : `must be at most ${maximum}s`);
    return z.NEVER;
  });
}

/** NaN unless it is an amount with one of these units. */
function measure(quantity: number | string, units: ReadonlyMap<string, number>): number {
  const [, amount, unit = ''] = QUANTITY.exec(String(quantity)) ?? [];
  return Number(amount?.replaceAll('_', '')) * (units.get(unit.toLowerCase()) ?? NaN);
}
