/** Resolver information as the key=value strings of RESINFO (RFC 9606 §4, §5). */

import { WireError, quote } from '../errors.ts';
import { fromOctetString, toOctetString } from '../octets.ts';
import { RESINFO } from '../rdata/types/services.ts';
import { LOCAL_PREFIX, MAX_EDE_CODE, type ResolverInfo, ascending, httpsUrl } from './info.ts';

export function encodeKeyValue({
  qnameMinimization,
  extendedErrors,
  infoUrl,
  deleg,
}: ResolverInfo): Uint8Array {
  const pairs = [
    ...(qnameMinimization ? ['qnamemin'] : []),
    ...(extendedErrors.length > 0 ? [`exterr=${formatRanges(extendedErrors)}`] : []),
    ...(infoUrl === undefined ? [] : [`infourl=${infoUrl}`]),
    ...(deleg ? ['deleg'] : []),
  ];
  // With nothing to say, the record holds one empty string (RFC 6763 §6.1).
  return RESINFO.encode({ strings: (pairs.length > 0 ? pairs : ['']).map(fromOctetString) });
}

export function decodeKeyValue(rdata: Uint8Array): ResolverInfo {
  const values = new Map<string, string | undefined>();
  for (const pair of RESINFO.decode(rdata).strings) {
    // Keys ignore case, and only the first of each counts (RFC 6763 §6.4).
    const [, key = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(toOctetString(pair)) ?? [];
    if (!values.has(key.toLowerCase())) values.set(key.toLowerCase(), value);
  }
  const ranges = values.get('exterr');
  const local = [...values].filter(([key]) => key.startsWith(LOCAL_PREFIX));
  return {
    qnameMinimization: values.has('qnamemin'),
    extendedErrors: ranges ? parseRanges(ranges) : [],
    infoUrl: httpsUrl(values.get('infourl')),
    deleg: values.has('deleg') || undefined,
    local:
      local.length > 0 ? Object.fromEntries(local.map(([key, value]) => [key, value ?? true])) : undefined,
  };
}

function formatRanges(codes: readonly number[]): string {
  const ranges: { first: number; last: number }[] = [];
  for (const code of ascending(codes)) {
    const open = ranges.at(-1);
    if (open?.last === code - 1) open.last = code;
    else ranges.push({ first: code, last: code });
  }
  return ranges.map(({ first, last }) => (first === last ? first : `${first}-${last}`)).join(',');
}

function parseRanges(text: string): number[] {
  const codes = new Set<number>();
  for (const range of text.split(',')) {
    const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
    const [first, last] = [Number(from), Number(to)];
    if (!(first <= last && last <= MAX_EDE_CODE))
      throw new WireError(`exterr: ${quote(range)} is not a code or a range of codes`);
    for (let code = first; code <= last; code++) codes.add(code);
  }
  return ascending(codes);
}
