/** The DelegInfos of DELEG and DELEGPARAM (draft-ietf-deleg §3). */

import type { Name } from '../../name.ts';
import { repeated } from '../field.ts';
import { ipv4, ipv6 } from './addresses.ts';
import { verbatimName } from './names.ts';
import { ParamList, type Params } from './param-list.ts';
import { type ParamValue, addressList, joinList, splitList } from './param-values.ts';

/** Keys that do not go together, or a mandatory one that is absent, still decode: the resolver skips the record. */
export interface DelegInfo extends Params {
  readonly serverIpv4?: readonly string[];
  readonly serverIpv6?: readonly string[];
  readonly serverName?: readonly Name[];
  readonly includeDelegparam?: readonly Name[];
}

const nameList: ParamValue<readonly Name[]> = {
  ...repeated(verbatimName, { atLeast: 1 }),
  toText: (names) => joinList(names.map(String)),
  fromText(text, { written, words }) {
    // §3.4 asks for escapes to be escaped again, but its own example has them once.
    const isEscapedOnce = written.includes('\\') && !written.includes('\\\\');
    const items = isEscapedOnce ? written.split(/(?<!\\),/) : splitList(text);
    return items.map((item) => words.completeName(item));
  },
};

export const delegInfo = new ParamList<DelegInfo>([
  { code: 1, name: 'server-ipv4', property: 'serverIpv4', value: addressList(ipv4) },
  { code: 2, name: 'server-ipv6', property: 'serverIpv6', value: addressList(ipv6) },
  { code: 3, name: 'server-name', property: 'serverName', value: nameList },
  { code: 4, name: 'include-delegparam', property: 'includeDelegparam', value: nameList },
]);
