/** Checks settings against the schema, and words each failure as a line that says what to change. */

import { printable } from '@zonecut/wire';
import { distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { ConfigError } from './config-error.ts';
import { type Config, configSchema } from './schema.ts';
import { type KeyPath, allKeys, formatPath, keysAt } from './shape.ts';

/** A file that is no configuration at all would otherwise fill the screen. */
const MAX_FAILURES_SHOWN = 20;

const EXPECTED: Readonly<Record<string, string>> = {
  array: 'a list, as in [a, b]',
  boolean: 'true or false',
  int: 'a whole number',
  number: 'a number',
  object: 'a mapping of "key: value" lines',
  string: 'a single value',
};

/** Where a setting was made: `zonecut.yaml:12`, or the name of an environment variable. */
export type Locate = (path: KeyPath) => string | undefined;

/** Checks a plain object. Relative paths resolve against the working directory. Throws a `ConfigError`. */
export function parseConfig(value: unknown): Config {
  return validate(value, () => undefined);
}

export function validate(settings: unknown, locate: Locate): Config {
  const result = configSchema.safeParse(settings, { error: describeIssue });
  if (result.success) return result.data;

  const lines = result.error.issues.flatMap(failuresOf).map(({ path, message }) => {
    const origin = locate(path);
    const failure = joinSentence(formatPath(path) || 'the configuration', message);
    return origin ? `${origin}: ${failure}` : failure;
  });
  throw configError(lines);
}

/** Keys and values are the user's text: they may neither break a line nor steer a terminal. */
export function configError(lines: readonly string[]): ConfigError {
  const shown = lines.slice(0, MAX_FAILURES_SHOWN).map(printable);
  if (lines.length > shown.length) shown.push(`and ${lines.length - shown.length} more`);
  return new ConfigError(shown.join('\n'));
}

/** The first of the candidates that takes the fewest edits. */
export function nearest(text: string, candidates: readonly string[]): string {
  const edits = candidates.map((candidate) => distance(text.toLowerCase(), candidate.toLowerCase()));
  return candidates[edits.indexOf(Math.min(...edits))] ?? '';
}

/** Most messages continue the sentence that the key starts. One that starts with a value stands alone. */
function joinSentence(key: string, message: string): string {
  return /^[a-z]+ /.test(message) ? `${key} ${message}` : `${key}: ${message}`;
}

function failuresOf(issue: z.core.$ZodIssue): { path: KeyPath; message: string }[] {
  if (issue.code !== 'unrecognized_keys') return [issue];
  return issue.keys.map((key) => ({
    path: [...issue.path, key],
    message: `is not a known key; ${suggestKey(issue.path, key)}`,
  }));
}

function suggestKey(parent: KeyPath, key: string): string {
  const known = allKeys().map(({ path }) => ({
    section: formatPath(path.slice(0, -1)),
    name: path.at(-1) ?? '',
  }));
  // A right name in the wrong section is most often a slip of indentation.
  const misplaced = known.filter(({ section, name }) => name === key || `${section}.${name}` === key);
  if (misplaced.length > 0) {
    const places = misplaced.map(({ section }) => (section ? `under "${section}:"` : 'at the top level'));
    return `${misplaced[0]?.name ?? key} belongs ${places.join(' or ')}`;
  }
  return `the nearest is ${formatPath([...parent, nearest(key, keysAt(parent))])}`;
}

/** Continues a sentence that starts with the key. A schema's own message takes precedence. */
function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is missing';
  switch (issue.code) {
    case 'invalid_type':
      if (issue.input === null && issue.expected === 'array')
        return 'has no entries; write [] or remove the key';
      return `must be ${EXPECTED[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.map(String).join(', ')}`;
    case 'too_small':
      return ['string', 'array'].includes(issue.origin) && issue.minimum === 1
        ? 'must not be empty'
        : `must be at least ${issue.minimum}`;
    case 'too_big':
      return issue.origin === 'array'
        ? `must have at most ${issue.maximum} entries`
        : `must be at most ${issue.maximum}`;
    default:
      return undefined;
  }
}
