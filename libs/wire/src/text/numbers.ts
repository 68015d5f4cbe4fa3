import { TextError, quote } from '../errors.ts';

export const MAX_U32 = 0xffffffff;

const SECONDS_IN: Readonly<Record<string, number>> = { '': 1, s: 1, m: 60, h: 3600, d: 86400, w: 604800 };

export function parseUnsigned(text: string, max: number): number {
  if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
  throw new TextError(`${quote(text)} is not a number from 0 to ${max}`);
}

/** Seconds, or BIND's units as in `1h30m`. */
export function parseSeconds(text: string): number {
  if (!/^(?:\d{1,10}[smhdw]){0,5}\d{0,10}$/i.test(text) || text === '')
    throw new TextError(`${quote(text)} is not a time such as 3600 or 1h30m`);
  let seconds = 0;
  for (const [, count, unit = ''] of text.toLowerCase().matchAll(/(\d+)(\D?)/g))
    seconds += Number(count) * (SECONDS_IN[unit] ?? 0);
  if (seconds > MAX_U32) throw new TextError(`${quote(text)} is more than ${MAX_U32} seconds`);
  return seconds;
}
