/**
 * Files and environment variables hold only text, and the key decides what it means. So `off` is a word for
 * `revalidation` and false for `prefetch`, and a shard may be called `01`.
 */

import { resolve } from 'node:path';
import { homeFolder } from './home.ts';
import { type Shape, isMapping } from './shape.ts';
import { configError } from './validate.ts';

const TRUE = /^(true|yes|on|1)$/i;
const FALSE = /^(false|no|off|0)$/i;
const NUMBER = /^[+-]?\d[\d_]*(\.\d+)?$/;
const JSON_LITERAL = /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/;
const HOME = /^~(?=$|\/)/;

/** What does not fit its key is left as it is, for the schema to refuse. Paths are relative to `folder`. */
export function interpret(value: unknown, shape: Shape, folder: string): unknown {
  const { properties, items } = shape;
  if (shape.type === 'object' && !properties) return interpretObject(value);
  if (typeof value === 'string') return interpretText(value, shape, folder);
  if (Array.isArray(value) && items) return value.map((item) => interpret(item, items, folder));
  if (!isMapping(value) || !properties) return value;

  const entries = Object.entries(value).flatMap(([key, inner]) => {
    const known = Object.hasOwn(properties, key) ? properties[key] : undefined;
    if (!known) return [[key, inner]];
    // A key without a value takes its default. A list without entries could mean that or [], so it is refused.
    return inner === null && known.type !== 'array' ? [] : [[key, interpret(inner, known, folder)]];
  });
  return Object.fromEntries(entries);
}

function interpretText(text: string, { type, format }: Shape, folder: string): unknown {
  if (type === 'boolean' && (TRUE.test(text) || FALSE.test(text))) return TRUE.test(text);
  if ((type === 'integer' || type === 'number') && NUMBER.test(text)) return Number(text.replaceAll('_', ''));
  if (format === 'path' && text !== '') return resolve(folder, expandHome(text));
  return text;
}

function expandHome(path: string): string {
  return path.replace(HOME, () => {
    const home = homeFolder();
    if (home === undefined)
      throw configError([`${path}: this user has no home folder; write the whole path`]);
    return home;
  });
}

/** An object whose keys are the user's own is a mapping, or JSON text where the kinds of its values matter. */
function interpretObject(value: unknown): unknown {
  if (typeof value !== 'string') return guessKinds(value);
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

/** With no key to decide, text that JSON would read as a boolean or a number is one. */
function guessKinds(value: unknown): unknown {
  if (typeof value === 'string') return JSON_LITERAL.test(value) ? JSON.parse(value) : value;
  if (Array.isArray(value)) return value.map(guessKinds);
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, guessKinds(inner)]));
}
