/** Numbers from the IANA DNS Parameters registries. */

import { TextError, quote } from './errors.ts';

export const RRType = {
  A: 1,
  NS: 2,
  MD: 3,
  MF: 4,
  CNAME: 5,
  SOA: 6,
  MB: 7,
  MG: 8,
  MR: 9,
  NULL: 10,
  WKS: 11,
  PTR: 12,
  HINFO: 13,
  MINFO: 14,
  MX: 15,
  TXT: 16,
  RP: 17,
  AFSDB: 18,
  X25: 19,
  ISDN: 20,
  RT: 21,
  SIG: 24,
  KEY: 25,
  PX: 26,
  AAAA: 28,
  LOC: 29,
  NXT: 30,
  SRV: 33,
  NAPTR: 35,
  KX: 36,
  CERT: 37,
  A6: 38,
  DNAME: 39,
  OPT: 41,
  APL: 42,
  DS: 43,
  SSHFP: 44,
  IPSECKEY: 45,
  RRSIG: 46,
  NSEC: 47,
  DNSKEY: 48,
  DHCID: 49,
  NSEC3: 50,
  NSEC3PARAM: 51,
  TLSA: 52,
  SMIMEA: 53,
  DELEGPARAM: 54,
  HIP: 55,
  CDS: 59,
  CDNSKEY: 60,
  OPENPGPKEY: 61,
  CSYNC: 62,
  ZONEMD: 63,
  SVCB: 64,
  HTTPS: 65,
  DSYNC: 66,
  SPF: 99,
  EUI48: 108,
  EUI64: 109,
  NXNAME: 128,
  TKEY: 249,
  TSIG: 250,
  IXFR: 251,
  AXFR: 252,
  MAILB: 253,
  MAILA: 254,
  ANY: 255,
  URI: 256,
  CAA: 257,
  RESINFO: 261,
  DELEG: 61440,
  /** DELEG as draft-dnsop-deleg-00 has it, under the number that its prototypes used. */
  DELEG_SVCB: 65432,
} as const;

export const RRClass = { IN: 1, CH: 3, HS: 4, NONE: 254, ANY: 255 } as const;

export const Opcode = { QUERY: 0, IQUERY: 1, STATUS: 2, NOTIFY: 4, UPDATE: 5, DSO: 6 } as const;

export const Rcode = {
  NOERROR: 0,
  FORMERR: 1,
  SERVFAIL: 2,
  NXDOMAIN: 3,
  NOTIMP: 4,
  REFUSED: 5,
  YXDOMAIN: 6,
  YXRRSET: 7,
  NXRRSET: 8,
  NOTAUTH: 9,
  NOTZONE: 10,
  BADVERS: 16,
  BADCOOKIE: 23,
} as const;

/** The one-bit fields of the header's second word. */
export const Flag = {
  QR: 0x8000,
  AA: 0x0400,
  TC: 0x0200,
  RD: 0x0100,
  RA: 0x0080,
  Z: 0x0040,
  AD: 0x0020,
  CD: 0x0010,
} as const;

export const EdnsFlag = { DO: 0x8000, DE: 0x2000 } as const;

export const OptionCode = {
  NSID: 3,
  CLIENT_SUBNET: 8,
  EXPIRE: 9,
  COOKIE: 10,
  TCP_KEEPALIVE: 11,
  PADDING: 12,
  KEY_TAG: 14,
  EXTENDED_ERROR: 15,
} as const;

/** Types that ask for something or carry something, and are never data in a zone (RFC 6895 §3.1). */
export function isMetaType(type: number): boolean {
  return type === RRType.OPT || (type >= 128 && type <= 255);
}

/** Types that make a zone cut, and that the parent signs (draft-ietf-dnsop-delext §3, draft-dnsop-deleg-00 §3.1). */
export function isDelegType(type: number): boolean {
  return type === RRType.DELEG_SVCB || (type >= 0xf000 && type <= 0xf1ff);
}

function namer(codes: Readonly<Record<string, number>>, fallbackPrefix: string): (code: number) => string {
  const names = new Map(Object.entries(codes).map(([name, code]) => [code, name]));
  return (code) => names.get(code) ?? `${fallbackPrefix}${code}`;
}

/** Takes a mnemonic in any letter case, or a prefixed number (RFC 3597 §5). */
function parser(
  codes: Readonly<Record<string, number>>,
  what: string,
  numbered: RegExp,
  max = 0xffff,
): (text: string) => number {
  const known = new Map(Object.entries(codes));
  return (text) => {
    const code = known.get(text.toUpperCase()) ?? Number(numbered.exec(text)?.[1]);
    if (code <= max) return code;
    throw new TextError(`${quote(text)} is not a known ${what}`);
  };
}

export const typeName = namer(RRType, 'TYPE');
export const className = namer(RRClass, 'CLASS');
export const opcodeName = namer(Opcode, 'OPCODE');
export const rcodeName = namer(Rcode, 'RCODE');

export const parseType = parser(RRType, 'record type', /^TYPE(\d+)$/i);
export const parseClass = parser(
  { ...RRClass, CHAOS: RRClass.CH, HESIOD: RRClass.HS },
  'class',
  /^CLASS(\d+)$/i,
);
/** `RESERVED` and `?` are how dig spells numbers that have no name. */
export const parseOpcode = parser(Opcode, 'opcode', /^(?:OPCODE|RESERVED)(\d+)$/i, 0xf);
export const parseRcode = parser(Rcode, 'rcode', /^(?:RCODE|RESERVED|\?)(\d+)$/i, 0xfff);
