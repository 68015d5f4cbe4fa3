/** Discovery of designated resolvers (RFC 9462, draft-pauly-add-deer-00). Nothing found here is trusted yet. */

import { type Name, attempt } from '@zonecut/wire';
import { withoutZone } from '../addresses.ts';
import { findAddresses } from '../found.ts';
import { DEFAULT_PORTS, isHostName } from '../text.ts';
import type { Bootstrap, Route } from '../upstream.ts';
import { type Binding, RESOLVER_ARPA, findBindings } from './bindings.ts';
import type { DirectLookup } from './direct.ts';

const WELL_KNOWN = RESOLVER_ARPA.child('_dns');

export interface Discovered {
  readonly routes: readonly Route[];
  readonly expiresAt: number;
}

/** §4. `types` are the types of address that are of use. */
export async function discoverByAddress(
  { address: designatedBy }: Route,
  direct: DirectLookup,
  types: readonly number[],
): Promise<Discovered> {
  const { bindings, expiresAt } = await findBindings(WELL_KNOWN, direct.lookUp);
  const expand = async (binding: Binding): Promise<Route[]> => {
    const { target, hints } = binding;
    let addresses: readonly string[] = direct.addressesOf(target);
    if (addresses.length === 0) addresses = hints;
    if (addresses.length === 0) ({ addresses } = await findAddresses(target, types, direct.lookUp));
    // The resolver's own address comes first, with its zone.
    const others = addresses.filter((address) => address !== withoutZone(designatedBy));
    const ordered = others.length < addresses.length ? [designatedBy, ...others] : others;
    return routesOf(binding, ordered, { name: isHostName(target) ? target : undefined, designatedBy });
  };
  return { routes: (await Promise.all(bindings.map(expand))).flat(), expiresAt };
}

/** §5. Whatever the target, the certificate must be for the name that we knew. */
export async function discoverByName(
  name: Name,
  port: number,
  bootstrap: Bootstrap,
  types: readonly number[],
): Promise<Discovered> {
  const found = await findNamed(name, port, bootstrap);
  let { expiresAt } = found;
  const expand = async (binding: Binding): Promise<Route[]> => {
    const { addresses, expiresAt: addressesExpireAt } = await findAddresses(binding.target, types, bootstrap);
    expiresAt = Math.min(expiresAt, addressesExpireAt);
    return routesOf(binding, addresses.length > 0 ? addresses : binding.hints, {
      name,
      designatedByName: true,
    });
  };
  const routes = (await Promise.all(found.bindings.map(expand))).flat();
  return { routes, expiresAt };
}

/** With both known, only protocols and ports are left to learn, and the resolver itself is asked (§5). */
export async function discoverAt(
  { address, port }: Route,
  name: Name,
  direct: DirectLookup,
): Promise<Discovered> {
  let found = await findNamed(name, port, direct.lookUp);
  if (found.bindings.length === 0) found = await findBindings(WELL_KNOWN, direct.lookUp);
  const routes = found.bindings.flatMap((binding) =>
    routesOf(binding, [address], { name, designatedByName: true }),
  );
  return { routes, expiresAt: found.expiresAt };
}

/** RFC 9461 §3.1. */
async function findNamed(name: Name, port: number, lookUp: Bootstrap): ReturnType<typeof findBindings> {
  const owner = attempt(() =>
    port === DEFAULT_PORTS.udp ? name.child('_dns') : name.child('_dns').child(`_${port}`),
  );
  return owner ? findBindings(owner, lookUp) : { bindings: [], expiresAt: Infinity };
}

function routesOf({ endpoints }: Binding, addresses: readonly string[], identity: Partial<Route>): Route[] {
  return endpoints.flatMap((endpoint) => addresses.map((address) => ({ ...endpoint, address, ...identity })));
}
