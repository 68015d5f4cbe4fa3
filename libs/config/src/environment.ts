/** `ZONECUT_*` variables, each of which overrides one key. */

import { distance } from 'fastest-levenshtein';
import { interpret } from './interpret.ts';
import { type Key, allKeys } from './shape.ts';
import { configError, nearest } from './validate.ts';
import { YamlText } from './yaml-text.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Override {
  readonly variable: string;
  readonly path: readonly string[];
  readonly value: unknown;
}

/** Kubernetes sets these for every Service, and ours are likely to be called zonecut-something. */
const SERVICE_LINK = /_(SERVICE_HOST|PORT)(_|$)/;

/** A name this close to one of ours is a slip, and not some other program's variable. */
const MAX_SLIP_EDITS = 2;

/** `iterator.rootHints` is overridden by `ZONECUT_ITERATOR_ROOT_HINTS`. */
export function variableOf(path: readonly string[]): string {
  return ['zonecut', ...path]
    .join('_')
    .replace(/(?<=[a-z\d])(?=[A-Z])/g, '_')
    .toUpperCase();
}

/** An empty variable counts as unset. Throws a `ConfigError` for names that look like misspelt overrides. */
export function readOverrides(environment: Environment): Override[] {
  const leaves = allKeys().filter(({ shape }) => !shape.properties);
  const keys = new Map(leaves.map((key) => [variableOf(key.path), key]));
  const overrides: Override[] = [];
  const misspelt: string[] = [];
  for (const [variable, value = ''] of Object.entries(environment)) {
    const text = value.trim();
    if (!variable.startsWith('ZONECUT_') || text === '') continue;
    const key = keys.get(variable);
    if (key) {
      overrides.push({ variable, path: key.path, value: readValue(variable, text, key) });
      continue;
    }
    const meant = nearest(variable, [...keys.keys()]);
    if (isSlip(variable, meant)) misspelt.push(`${variable} is not a known setting; the nearest is ${meant}`);
  }
  if (misspelt.length > 0) throw configError(misspelt);
  return overrides;
}

function isSlip(variable: string, nearestKnown: string): boolean {
  if (SERVICE_LINK.test(variable)) return false;
  const inSection = allKeys().some(({ path }) => variable.startsWith(`${variableOf(path)}_`));
  return inSection || distance(variable, nearestKnown) <= MAX_SLIP_EDITS;
}

/** A list is written `a,b`, or as in YAML. */
function readValue(variable: string, text: string, { shape }: Key): unknown {
  if (shape.type !== 'array') return interpret(text, shape, '.');
  const list = text.startsWith('[')
    ? new YamlText(text, () => variable).value
    : text.split(',').map((entry) => entry.trim());
  return interpret(list, shape, '.');
}
