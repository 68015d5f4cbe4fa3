/** The types that say where a service, a host or a person is to be found. */

import { RRType } from '../../codes.ts';
import { repeated } from '../field.ts';
import { addressPrefix, eui } from '../fields/addresses.ts';
import { delegInfo } from '../fields/deleg-info.ts';
import { location } from '../fields/location.ts';
import { name, verbatimName } from '../fields/names.ts';
import { u16 } from '../fields/numbers.ts';
import { characterString, longString } from '../fields/octets.ts';
import { svcParams } from '../fields/svc-params.ts';
import { RecordType } from '../record-type.ts';

const serviceBinding = { priority: u16, target: verbatimName, params: svcParams };

/** RFC 9460 */
export const SVCB = new RecordType(RRType.SVCB, serviceBinding);
export const HTTPS = new RecordType(RRType.HTTPS, serviceBinding);

/** draft-dnsop-deleg-00 */
export const DELEG_SVCB = new RecordType(RRType.DELEG_SVCB, serviceBinding);

/** draft-ietf-deleg */
export const DELEG = new RecordType(RRType.DELEG, { info: delegInfo });
export const DELEGPARAM = new RecordType(RRType.DELEGPARAM, { info: delegInfo });

/** RFC 2782 */
export const SRV = new RecordType(RRType.SRV, { priority: u16, weight: u16, port: u16, target: name });

/** RFC 3403 */
export const NAPTR = new RecordType(RRType.NAPTR, {
  order: u16,
  preference: u16,
  flags: characterString,
  services: characterString,
  regexp: characterString,
  replacement: name,
});

/** RFC 7553 */
export const URI = new RecordType(RRType.URI, { priority: u16, weight: u16, target: longString });

/** RFC 9606 */
export const RESINFO = new RecordType(RRType.RESINFO, { strings: repeated(characterString, { atLeast: 1 }) });

/** RFC 1183 */
export const RP = new RecordType(RRType.RP, { mailbox: name, text: name });
export const AFSDB = new RecordType(RRType.AFSDB, { subtype: u16, host: name });

/** RFC 2230 */
export const KX = new RecordType(RRType.KX, { preference: u16, exchanger: name });

/** RFC 1876 */
export const LOC = new RecordType(RRType.LOC, { location });

/** RFC 3123 */
export const APL = new RecordType(RRType.APL, { prefixes: repeated(addressPrefix, { atLeast: 0 }) });

/** RFC 7043 */
export const EUI48 = new RecordType(RRType.EUI48, { address: eui(6) });
export const EUI64 = new RecordType(RRType.EUI64, { address: eui(8) });
