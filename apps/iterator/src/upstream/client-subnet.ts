/** The resolver's side of client subnet (RFC 7871 §7.3). */

import type { cacheV1 } from '@zonecut/contracts';
import {
  attempt,
  decodeClientSubnet,
  findOption,
  OptionCode,
  sameBytes,
  subnetOf,
  type Message,
  type Subnet,
} from '@zonecut/wire';

/** A reply may leave the option out, but one that has another network is a forgery. */
export function echoesSubnet(reply: Message, sent: Subnet): boolean {
  const data = findOption(reply.edns, OptionCode.CLIENT_SUBNET);
  const echo = data && attempt(() => decodeClientSubnet(data));
  return !data || (echo?.prefix === sent.prefix && sameBytes(echo.address, sent.address));
}

/** Which clients a genuine reply holds for. Undefined means all of them (§7.3.1). */
export function tailoringOf(reply: Message, sent: Subnet): cacheV1.Tailoring | undefined {
  const data = findOption(reply.edns, OptionCode.CLIENT_SUBNET);
  const scope = data ? decodeClientSubnet(data).scope : 0;
  // An answer given without enough of an address is not the best for clients that have more to give.
  if (sent.prefix === 0 || scope > sent.prefix) return { subnet: sent, exact: true };
  return scope === 0 ? undefined : { subnet: subnetOf(sent.address, scope), exact: false };
}
