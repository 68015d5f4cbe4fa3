/** The SvcParams of SVCB and HTTPS (RFC 9460 §2.1, §2.2). */

import { WireError } from '../../errors.ts';
import { ParamList, type Params } from './param-list.ts';
import { type KnownSvcParams, SVC_KEYS } from './svc-keys.ts';

export interface SvcParams extends Params, KnownSvcParams {}

export const svcParams: ParamList<SvcParams> = new ParamList<SvcParams>(SVC_KEYS, checkConsistency);

/** RFC 9460 §2.4.3, §7.1.1, §8. */
function checkConsistency(
  { mandatory = [], alpn, noDefaultAlpn }: SvcParams,
  present: ReadonlySet<number>,
): void {
  if (noDefaultAlpn && !alpn) throw new WireError('no-default-alpn needs alpn');
  const absent = mandatory.find((key) => !present.has(key));
  if (absent !== undefined)
    throw new WireError(`mandatory lists ${svcParams.keyName(absent)}, which is absent`);
}
