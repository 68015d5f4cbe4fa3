/** Which policies reach an iterator (draft-homburg-dnsop-codcp §5, §10). */

import { WireError, decodeProxyControl, namesUpstream } from '@zonecut/wire';
import { OPTION_HEADER_OCTETS } from '../hot/plain-query.ts';

/** Of all the options in a query, which are held while it waits. Room for eight with long names and ECH keys. */
const MAX_POLICY_OCTETS = 8192;

/** The reason for BADPROXYPOLICY, if there is one. */
export function objectionTo(policies: readonly Uint8Array[], mayNameUpstreams: boolean): string | undefined {
  const octets = policies.reduce((sum, { length }) => sum + OPTION_HEADER_OCTETS + length, 0);
  if (octets > MAX_POLICY_OCTETS) return `the policy is longer than ${MAX_POLICY_OCTETS} octets`;
  try {
    const steers = policies
      .map(decodeProxyControl)
      .some((control) => namesUpstream(control) || control.interface !== undefined);
    return steers && !mayNameUpstreams ? 'this client may not name an upstream or an interface' : undefined;
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    return `malformed PROXY CONTROL: ${error.message}`;
  }
}
