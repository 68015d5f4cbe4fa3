/** Resolver information as an I-JSON object, which is the whole RDATA (draft-reddy-add-resolver-info-00 §4, §5). */

import { WireError } from '../errors.ts';
import { LOCAL_PREFIX, MAX_EDE_CODE, type ResolverInfo, ascending, httpsUrl } from './info.ts';
import { decodeInfoObject, isBoolean } from './object.ts';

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
  const object: object = decodeInfoObject(rdata, 'resolver information', REGISTERED);
  if (!('qnameminimization' in object)) throw new WireError('"qnameminimization" is missing');
  return object as Members;
}
