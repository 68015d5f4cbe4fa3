/** The data of a TRUST ANCHOR option (draft-homburg-dnsop-codcp §7): the two files of RFC 7958. */

import { WireReader } from '../reader.ts';
import { WireWriter } from '../writer.ts';

/** Both are empty in a query. In a reply, an empty one could not be fetched (§8.2). */
export interface TrustAnchorFiles {
  readonly xml: Uint8Array;
  readonly p7s: Uint8Array;
}

export const NO_TRUST_ANCHOR_FILES: TrustAnchorFiles = { xml: new Uint8Array(), p7s: new Uint8Array() };

export function encodeTrustAnchorOption({ xml, p7s }: TrustAnchorFiles): Uint8Array {
  return new WireWriter().u16(xml.length).bytes(xml).u16(p7s.length).bytes(p7s).finish();
}

/** Throws a `WireError` if the lengths do not add up. The files alias the input. */
export function decodeTrustAnchorOption(data: Uint8Array): TrustAnchorFiles {
  const reader = WireReader.ofRdata(data);
  const files = { xml: reader.bytes(reader.u16()), p7s: reader.bytes(reader.u16()) };
  reader.expectEnd('signature');
  return files;
}
