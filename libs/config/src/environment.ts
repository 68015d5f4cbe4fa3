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

/** Names the file, and is the only variable of ours that overrides no key. */
export const FILE_VARIABLE = 'ZONECUT_CONFIG';

const PREFIX = 'ZONECUT_';

/** Kubernetes sets these for every Service, and ours are likely to be called zonecut-something. */
const SERVICE_LINKS = [
  /^\w+_SERVICE_(HOST|PORT(_\w+)?)=/,
  /^\w+_PORT=(tcp|udp|sctp):\/\//,
  /^\w+_PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=/,
];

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
export function readOverrides(environment: Environment, warn?: (line: string) => void): Override[] {
  const leaves = allKeys().filter(({ shape }) => !shape.properties);
  const keys = new Map(leaves.map((key) => [variableOf(key.path), key]));
  const overrides: Override[] = [];
  const misspelt: string[] = [];
  for (const [variable, value = ''] of Object.entries(environment)) {
    const text = value.trim();
    if (!variable.startsWith(PREFIX) || variable === FILE_VARIABLE || text === '') continue;
    const key = keys.get(variable);
    if (key) {
      overrides.push({ variable, path: key.path, value: readValue(variable, text, key) });
      continue;
    }
    if (SERVICE_LINKS.some((link) => link.test(`${variable}=${text}`))) continue;
    const { meant, isSlip } = guessAt(variable, [FILE_VARIABLE, ...keys.keys()]);
    if (isSlip) misspelt.push(`${variable} is not a known setting; the nearest is ${meant}`);
    else warn?.(`${variable} is not a known setting, and is ignored; the nearest is ${meant}`);
  }
  if (misspelt.length > 0) throw configError(misspelt);
  return overrides;
}

function guessAt(variable: string, known: readonly string[]): { meant: string; isSlip: boolean } {
  const withSection = allKeys()
    .filter(({ path }) => path.length > 1 && variableOf(path.slice(-1)) === variable)
    .map(({ path }) => variableOf(path))
    .filter((name) => known.includes(name));
  if (withSection.length > 0) return { meant: withSection.join(' or '), isSlip: true };

  const meant = nearest(variable, known);
  const inSection = allKeys().some(({ path }) => variable.startsWith(`${variableOf(path)}_`));
  return { meant, isSlip: inSection || distance(variable, meant) <= MAX_SLIP_EDITS };
}

/** A list is written `a,b`, or as in YAML. */
function readValue(variable: string, text: string, { shape }: Key): unknown {
  if (shape.type !== 'array') return interpret(text, shape, '.');
  const list = text.startsWith('[')
    ? new YamlText(text, () => variable).value
    : text.split(',').map((entry) => entry.trim());
  return interpret(list, shape, '.');
}
