import type { ResolverInfo } from './info.ts';
import { decodeJson, encodeJson } from './json.ts';
import { decodeKeyValue, encodeKeyValue } from './key-value.ts';

export type { ResolverInfo } from './info.ts';

/** `key-value` is type RESINFO, and `json` the type at `CodePoints.resinfoJson`. */
export type ResolverInfoForm = 'key-value' | 'json';

/** Throws a `WireError` for an invalid record, which a client then ignores (RFC 9606 §3). */
export function parseResolverInfo(form: ResolverInfoForm, rdata: Uint8Array): ResolverInfo {
  return form === 'json' ? decodeJson(rdata) : decodeKeyValue(rdata);
}

/** The key-value form takes only what RFC 9606 registers. Throws a `WireError` for what a form cannot hold. */
export function encodeResolverInfo(form: ResolverInfoForm, info: ResolverInfo): Uint8Array {
  return form === 'json' ? encodeJson(info) : encodeKeyValue(info);
}
