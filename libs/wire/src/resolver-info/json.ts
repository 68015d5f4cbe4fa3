/** Resolver information as an I-JSON object, which is the whole RDATA (draft-reddy-add-resolver-info-00 §4, §5). */

import { WireError, quote } from '../errors.ts';
import { decodeIJson } from './i-json.ts';
import { LOCAL_PREFIX, MAX_EDE_CODE, type ResolverInfo, ascending, httpsUrl } from './info.ts';

const NAME = /^[a-z0-9-]{1,63}$/;

const isBoolean = (value: unknown): boolean => typeof value === 'boolean';
const isString = (value: unknown): boolean => typeof value === 'string';
const isCode = (value: unknown): boolean =>
  typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= MAX_EDE_CODE;

/** The names of §5, each with the test of its value. */
const REGISTERED = new Map<string, (value: unknown) => boolean>([
  ['qnameminimization', isBoolean],
  ['extendeddnerror', (value) => Array.isArray(value) && value.every(isCode)],
  ['clientauth', isBoolean],
  ['resinfourl', isString],
  ['identityurl', isString],
]);

interface Members {
  readonly qnameminimization: boolean;
  readonly extendeddnerror?: readonly number[];
  readonly clientauth?: boolean;
  readonly resinfourl?: string;
  readonly identityurl?: string;
}

export function encodeJson(info: ResolverInfo): Uint8Array {
  const members: Members = {
    qnameminimization: info.qnameMinimization,
    extendeddnerror: info.extendedErrors,
    clientauth: info.clientAuth,
    resinfourl: info.infoUrl,
    identityurl: info.identityUrl,
  };
  const rdata = Buffer.from(JSON.stringify({ ...info.local, ...members }));
  // What we write is held to the rules of what we read.
  readMembers(rdata);
  return rdata;
}

export function decodeJson(rdata: Uint8Array): ResolverInfo {
  const members = readMembers(rdata);
  const local = Object.entries(members).filter(([name]) => name.startsWith(LOCAL_PREFIX));
  return {
    qnameMinimization: members.qnameminimization,
    extendedErrors: ascending(members.extendeddnerror ?? []),
    clientAuth: members.clientauth,
    infoUrl: httpsUrl(members.resinfourl),
    identityUrl: httpsUrl(members.identityurl),
    local: local.length > 0 ? Object.fromEntries(local) : undefined,
  };
}

function readMembers(rdata: Uint8Array): Members {
  const object = decodeIJson(rdata);
  if (typeof object !== 'object' || object === null || Array.isArray(object))
    throw new WireError('resolver information is not a JSON object');
  for (const [name, value] of Object.entries(object)) checkMember(name, value);
  if (!('qnameminimization' in object)) throw new WireError('"qnameminimization" is missing');
  return object as Members;
}

function checkMember(name: string, value: unknown): void {
  if (!NAME.test(name))
    throw new WireError(`the name ${quote(name)} is not 1 to 63 lower-case letters, digits and hyphens`);
  if (name.startsWith(LOCAL_PREFIX)) return;
  const isValid = REGISTERED.get(name);
  if (!isValid)
    throw new WireError(`the name ${quote(name)} is not registered, and does not begin with "temp-"`);
  if (!isValid(value)) throw new WireError(`${quote(name)} has a value of the wrong kind`);
}
