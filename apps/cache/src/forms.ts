/** How each kind of item lies on the shelf. */

import { cacheV1, dnsV1, type MessageType } from '@zonecut/contracts';
import type { Mark } from '@zonecut/revalidation';
import { fromOctetString, toOctetString } from '@zonecut/wire';
import type { Form } from './shelf.ts';

/** The object, its three instants, its two arrays and its name, without their contents. */
const MARK_OVERHEAD_BYTES = 256;

/** Protobuf, in a string: a tenth of the size of the objects, and it pins no packet buffer. */
function packed<T>(type: MessageType<T>): Form<T, string> {
  return {
    pack: (value) => toOctetString(type.encode(value)),
    unpack: (data) => type.decode(fromOctetString(data)),
    sizeOf: (data) => data.length,
  };
}

export const ENTRY = packed(cacheV1.Entry);
export const DELEGATION = packed(cacheV1.Delegation);
export const TRUST = packed(cacheV1.ZoneTrust);
export const RRSET = packed(dnsV1.RRset);
export const PREFIXES = packed(cacheV1.TailoredPrefixes);

/** Every call reads a few marks, so they stay as they are. */
export const MARK: Form<Mark, Mark> = {
  pack: (mark) => mark,
  unpack: (mark) => mark,
  sizeOf: ({ zone, servers, signers }) =>
    MARK_OVERHEAD_BYTES + zone.length + 8 * (servers.length + signers.length),
};
