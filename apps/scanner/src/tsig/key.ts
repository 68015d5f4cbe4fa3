/** TSIG keys, from the configuration or from the files that BIND and Knot use. No error shows a secret. */

import { type Config, ConfigError } from '@zonecut/config';
import { Name, TSIG_ALGORITHMS, type TsigAlgorithm, attempt, decodeBase64, decodeText } from '@zonecut/wire';
import { type KeyObject, createSecretKey } from 'node:crypto';
import { readCredential } from '../credential-file.ts';

export interface TsigKey {
  readonly name: Name;
  readonly algorithm: TsigAlgorithm;
  readonly secret: KeyObject;
}

export type KeySettings = Config['scanner']['transfer']['key'];

interface KeyText {
  readonly name?: string;
  readonly algorithm?: string;
  readonly secret?: string;
}

/** Secrets are matched too, since base64 may hold `//`. */
const SECRET_OR_COMMENT = /("[^"\n]*"|secret:?[ \t]+[\w+/=]+)|(?<=^|[\s;{}])(?:#.*|\/\/.*|\/\*[^]*?\*\/)/g;

/** Undefined if no key is set. `setting` names the section in errors. Rejects with a `ConfigError`. */
export async function loadKey(settings: KeySettings, setting: string): Promise<TsigKey | undefined> {
  const { file, name, secret } = settings;
  if (file === undefined) return secret === undefined ? undefined : toKey(settings, setting);

  const place = `${setting}.file: ${file}`;
  const keys = keysIn(decodeText(await readCredential(file, `${setting}.file`)));
  const wanted = keys.filter((key) => name === undefined || nameOf(key)?.equals(Name.parse(name)));
  const [key, another] = wanted;
  if (keys.length === 0) throw new ConfigError(`${place} has no key; tsig-keygen or keymgr -t makes one`);
  if (!key) throw new ConfigError(`${place} has no key named ${name ?? ''}`);
  if (another) throw new ConfigError(`${place} has ${wanted.length} keys; choose one with ${setting}.name`);
  return toKey(key, place);
}

function keysIn(text: string): KeyText[] {
  const bare = text.replace(SECRET_OR_COMMENT, '$1');
  return [...bindKeys(bare), ...knotKeys(bare), ...oneLineKeys(bare)];
}

/** `key "name" { algorithm hmac-sha256; secret "…"; };` */
function bindKeys(text: string): KeyText[] {
  return [...text.matchAll(/\bkey\s+"?([^\s"{};]+)"?\s*\{([^{}]*)\}/gi)].map(([, name, body = '']) => ({
    name,
    algorithm: /\balgorithm\s+"?([\w.-]+)/i.exec(body)?.[1],
    secret: /\bsecret\s+"?([^";]+)/i.exec(body)?.[1]?.replace(/\s/g, ''),
  }));
}

/** The entries of a `key:` section, each of which starts with `- id:`. */
function knotKeys(text: string): KeyText[] {
  const sections = text.split(/^(?=[ \t]*[\w-]+:\s*$)/m).filter((section) => /^\s*key:/.test(section));
  return sections
    .flatMap((section) => section.split(/^[ \t]*-\s+/m).slice(1))
    .map((entry) => {
      const item = (key: string): string | undefined =>
        new RegExp(`\\b${key}:[ \\t]*"?([^\\s"]+)`).exec(entry)?.[1];
      return { name: item('id'), algorithm: item('algorithm'), secret: item('secret') };
    });
}

/** `algorithm:name:secret`, as `knsupdate -k` reads it. */
function oneLineKeys(text: string): KeyText[] {
  const lines = text.matchAll(/^[ \t]*(hmac-[\w-]+):([^\s:]+):(\S+)[ \t]*$/gim);
  return [...lines].map(([, algorithm, name, secret]) => ({ name, algorithm, secret }));
}

function toKey(text: KeyText, place: string): TsigKey {
  const name = nameOf(text);
  const algorithm = TSIG_ALGORITHMS.find(
    (known) => known === text.algorithm?.toLowerCase().replace(/\.$/, ''),
  );
  const secret = decodeBase64(text.secret ?? '');
  if (!name) throw new ConfigError(`${place}: the key's name is not a domain name`);
  if (!algorithm)
    throw new ConfigError(`${place}: the key's algorithm must be one of ${TSIG_ALGORITHMS.join(', ')}`);
  if (!secret?.length) throw new ConfigError(`${place}: the key's secret is missing, or not base64`);
  return { name, algorithm, secret: createSecretKey(secret) };
}

function nameOf({ name = '' }: KeyText): Name | undefined {
  return attempt(() => Name.parse(name).canonical());
}
