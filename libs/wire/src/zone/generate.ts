/** The ranges and templates of BIND's `$GENERATE start-stop[/step] owner [ttl] [class] type rdata`. */

import { TextError, quote } from '../errors.ts';
import { MAX_NAME_OCTETS } from '../name.ts';

/** A record for every address of an IPv4 /16. */
const MAX_RECORDS_PER_RANGE = 65_536;

const PLACEHOLDER = /\\.|\$\$|\$(?:\{([^}]*)\}?)?/gs;
const MODIFIERS = /^([-+]?\d{1,10})(?:,(\d+)(?:,([doxXnN]))?)?$/;

export function parseRange(text: string): number[] {
  const [, start, stop, step = '1'] = /^(\d{1,10})-(\d{1,10})(?:\/(\d{1,10}))?$/.exec(text) ?? [];
  const span = Number(stop) - Number(start);
  if (!(span >= 0 && Number(step) > 0))
    throw new TextError(`${quote(text)} is not a range such as 1-254 or 0-30/2`);
  const length = Math.floor(span / Number(step)) + 1;
  if (length > MAX_RECORDS_PER_RANGE)
    throw new TextError(`${quote(text)} would make more than ${MAX_RECORDS_PER_RANGE} records`);
  return Array.from({ length }, (_, index) => Number(start) + index * Number(step));
}

/** Puts the counter in place of each `$` and `${offset,width,base}`. `\$` and `$$` are a dollar sign. */
export function fillTemplate(template: string, counter: number): string {
  return template.replace(PLACEHOLDER, (match, modifiers: string | undefined) => {
    if (match === '$$') return '\\$';
    if (match.startsWith('\\')) return match;
    if (modifiers === undefined) return String(counter);
    const [, offset, width = '0', base = 'd'] = MODIFIERS.exec(modifiers) ?? [];
    if (offset === undefined || !match.endsWith('}') || Number(width) > MAX_NAME_OCTETS)
      throw new TextError(
        `${quote(match)} is not \${offset,width,base} with a width up to ${MAX_NAME_OCTETS}`,
      );
    const value = counter + Number(offset);
    if (value < 0) throw new TextError(`${quote(match)} makes ${counter} negative`);
    const digits = formatCounter(value, Number(width), base.toLowerCase());
    return base === 'X' || base === 'N' ? digits.toUpperCase() : digits;
  });
}

function formatCounter(value: number, width: number, base: string): string {
  if (base === 'd') return String(value).padStart(width, '0');
  if (base === 'o') return value.toString(8).padStart(width, '0');
  if (base === 'x') return value.toString(16).padStart(width, '0');
  // Nibbles, lowest first, as in ip6.arpa. The dots count towards the width.
  return value.toString(16).split('').reverse().join('.').padEnd(width, '.0');
}
