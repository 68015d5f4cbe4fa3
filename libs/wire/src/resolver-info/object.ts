/** The I-JSON object in which a resolver or an authoritative server describes itself. The rules are the same. */

import { WireError, quote } from '../errors.ts';
import { decodeIJson } from './i-json.ts';
import { LOCAL_PREFIX } from './info.ts';

const NAME = /^[a-z0-9-]{1,63}$/;

/** Each registered name, with the test of its value. */
type Registry = ReadonlyMap<string, (value: unknown) => boolean>;

export const isBoolean = (value: unknown): boolean => typeof value === 'boolean';

export function decodeInfoObject(
  rdata: Uint8Array,
  what: string,
  registry: Registry,
): Record<string, unknown> {
  const object = decodeIJson(rdata);
  if (typeof object !== 'object' || object === null || Array.isArray(object))
    throw new WireError(`${what} is not a JSON object`);
  for (const [name, value] of Object.entries(object)) checkMember(name, value, registry);
  return object as Record<string, unknown>;
}

function checkMember(name: string, value: unknown, registry: Registry): void {
  if (!NAME.test(name))
    throw new WireError(`the name ${quote(name)} is not 1 to 63 lower-case letters, digits and hyphens`);
  if (name.startsWith(LOCAL_PREFIX)) return;
  const isValid = registry.get(name);
  if (!isValid)
    throw new WireError(`the name ${quote(name)} is not registered, and does not begin with "temp-"`);
  if (!isValid(value)) throw new WireError(`${quote(name)} has a value of the wrong kind`);
}
