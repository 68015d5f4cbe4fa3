/** The data of a PROXY SCOPE option (draft-homburg-dnsop-codcp §6): how near the proxy sees its client. */

import { WireError } from '../errors.ts';
import { WireReader } from '../reader.ts';
import { WireWriter } from '../writer.ts';

/** In the order of their values. A query says `undefined` (§8.1). */
export const PROXY_SCOPES = ['undefined', 'host-local', 'link-local', 'site-local', 'global'] as const;

export type ProxyScope = (typeof PROXY_SCOPES)[number];

export function encodeProxyScope(scope: ProxyScope): Uint8Array {
  return new WireWriter({ capacity: 2 }).u16(PROXY_SCOPES.indexOf(scope)).finish();
}

/** Throws a `WireError` for a wrong length or an unknown value. */
export function decodeProxyScope(data: Uint8Array): ProxyScope {
  const reader = WireReader.ofRdata(data);
  const value = reader.u16();
  reader.expectEnd('scope');
  const scope = PROXY_SCOPES[value];
  if (!scope) throw new WireError(`scope ${value} is unknown`);
  return scope;
}
