import type { cacheV1 } from '@zonecut/contracts';
import type { Channel } from '@zonecut/upstream';

const NO_NAME = new Uint8Array();

/** The tag that says how something was fetched. */
export function originOf({
  route,
  pkix = false,
  dane = false,
}: Pick<Channel, 'route'> & Partial<Channel>): cacheV1.Origin {
  return {
    server: route.address.includes('%') ? route.address.replace(/%.*/, '') : route.address,
    transport: route.protocol,
    port: route.port,
    name: route.name?.toBytes() ?? NO_NAME,
    pkix,
    dane,
    dohPath: route.dohPath ?? '',
    interface: route.interface ?? '',
  };
}
