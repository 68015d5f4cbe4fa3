/**
 * Types that are out of use. Old zones still hold them, and most have names that must be expanded and put in
 * canonical form. NULL needs no declaration: its RDATA is anything, and its only text is the generic form.
 */

import { RRType } from '../../codes.ts';
import { optional, repeated } from '../field.ts';
import { addressSuffix, ipv4 } from '../fields/addresses.ts';
import { flatBitmap } from '../fields/bitmaps.ts';
import { compressibleName, name } from '../fields/names.ts';
import { named, u16, u8 } from '../fields/numbers.ts';
import { characterString } from '../fields/octets.ts';
import { RecordType } from '../record-type.ts';

/** RFC 1035 */
export const MD = new RecordType(RRType.MD, { host: compressibleName });
export const MF = new RecordType(RRType.MF, { host: compressibleName });
export const MB = new RecordType(RRType.MB, { host: compressibleName });
export const MG = new RecordType(RRType.MG, { mailbox: compressibleName });
export const MR = new RecordType(RRType.MR, { mailbox: compressibleName });
export const MINFO = new RecordType(RRType.MINFO, {
  responsible: compressibleName,
  errors: compressibleName,
});
export const WKS = new RecordType(RRType.WKS, {
  address: ipv4,
  protocol: named(u8, { TCP: 6, UDP: 17 }, { print: 'number' }),
  ports: flatBitmap(
    named(u16, { FTP: 21, SSH: 22, TELNET: 23, SMTP: 25, DOMAIN: 53, HTTP: 80 }, { print: 'number' }),
  ),
});

/** RFC 1183 */
export const X25 = new RecordType(RRType.X25, { address: characterString });
export const ISDN = new RecordType(RRType.ISDN, {
  address: characterString,
  subaddress: optional(characterString),
});
export const RT = new RecordType(RRType.RT, { preference: u16, host: name });

/** RFC 2163 */
export const PX = new RecordType(RRType.PX, { preference: u16, map822: name, mapX400: name });

/** RFC 2874 */
export const A6 = new RecordType(RRType.A6, { suffix: addressSuffix, prefix: optional(name) });

/** RFC 7208 §3.1 */
export const SPF = new RecordType(RRType.SPF, { strings: repeated(characterString, { atLeast: 1 }) });
