/** What an authoritative server says of itself: an I-JSON object that is the whole RDATA (draft-pp-dnsop-authinfo-00). */

import { decodeInfoObject, isBoolean } from './resolver-info/object.ts';

/** §5.3 */
const REGISTERED = new Map([['ecs-supported', isBoolean]]);

/** Throws a `WireError` unless the RDATA obeys §3 and §4. */
export function parseAuthInfo(rdata: Uint8Array): Record<string, unknown> {
  return decodeInfoObject(rdata, 'AUTHINFO', REGISTERED);
}

/** Throws a `WireError` for an object that `parseAuthInfo` would refuse. */
export function encodeAuthInfo(info: Readonly<Record<string, unknown>>): Uint8Array {
  const rdata = Buffer.from(JSON.stringify(info));
  parseAuthInfo(rdata);
  return rdata;
}
