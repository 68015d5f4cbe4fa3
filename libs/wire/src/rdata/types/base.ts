/** The types that every zone is made of. Those without a citation are from RFC 1035 §3.3 and §3.4. */

import { RRType } from '../../codes.ts';
import { repeated } from '../field.ts';
import { ipv4, ipv6 } from '../fields/addresses.ts';
import { compressibleName, name } from '../fields/names.ts';
import { seconds, u16, u32 } from '../fields/numbers.ts';
import { characterString } from '../fields/octets.ts';
import { RecordType } from '../record-type.ts';

export const A = new RecordType(RRType.A, { address: ipv4 });
export const NS = new RecordType(RRType.NS, { host: compressibleName });
export const CNAME = new RecordType(RRType.CNAME, { target: compressibleName });
export const PTR = new RecordType(RRType.PTR, { target: compressibleName });
export const MX = new RecordType(RRType.MX, { preference: u16, exchange: compressibleName });
export const HINFO = new RecordType(RRType.HINFO, { cpu: characterString, os: characterString });
export const TXT = new RecordType(RRType.TXT, { strings: repeated(characterString, { atLeast: 1 }) });

export const SOA = new RecordType(RRType.SOA, {
  mname: compressibleName,
  rname: compressibleName,
  serial: u32,
  refresh: seconds,
  retry: seconds,
  expire: seconds,
  minimum: seconds,
});

/** RFC 3596 */
export const AAAA = new RecordType(RRType.AAAA, { address: ipv6 });

/** RFC 6672 */
export const DNAME = new RecordType(RRType.DNAME, { target: name });
