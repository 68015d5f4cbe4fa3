/** What SVCB records say about a resolver's encrypted endpoints (RFC 9460, RFC 9461). */

import { Name, RRType, type RdataOf, SVCB, attempt } from '@zonecut/wire';
import { postPath } from '../doh-path.ts';
import { DEFAULT_PORTS } from '../text.ts';
import type { Bootstrap, Protocol, Route } from '../upstream.ts';

export const RESOLVER_ARPA = Name.parse('resolver.arpa.');

/** RFC 9460 §2.4.2 leaves the number to us. One is the custom. */
const MAX_ALIASES = 4;

/** Each may cost two look-ups and several handshakes. */
const MAX_BINDINGS = 8;

/** alpn, no-default-alpn, port, ipv4hint, ipv6hint and dohpath. */
const UNDERSTOOD_KEYS = [1, 2, 3, 4, 6, 7];

const PROTOCOLS = new Map<string, Protocol>([
  ['dot', 'tls'],
  ['doq', 'quic'],
  ['h2', 'https'],
  ['http/1.1', 'https'],
]);

type Service = RdataOf<typeof SVCB>;

export interface Binding {
  readonly target: Name;
  readonly hints: readonly string[];
  readonly endpoints: readonly Pick<Route, 'protocol' | 'port' | 'dohPath'>[];
}

/** The records that we can use, best first. */
export async function findBindings(
  start: Name,
  lookUp: Bootstrap,
): Promise<{ bindings: Binding[]; expiresAt: number }> {
  let expiresAt = Infinity;
  for (let name = start, aliases = 0; aliases <= MAX_ALIASES; aliases++) {
    const found = await lookUp(name, RRType.SVCB);
    expiresAt = Math.min(expiresAt, found.expiresAt);
    // One malformed record spoils the set (RFC 9460 §2.2).
    const records = attempt(() => found.rdatas.map((rdata) => SVCB.decode(rdata))) ?? [];
    const alias = records.find(({ priority }) => priority === 0);
    if (!alias) {
      const bindings = records
        .sort((a, b) => a.priority - b.priority)
        .flatMap((each) => toBinding(each, found.name) ?? []);
      return { bindings: bindings.slice(0, MAX_BINDINGS), expiresAt };
    }
    // There is no such service (RFC 9460 §2.5.1).
    if (alias.target.isRoot) break;
    name = alias.target;
  }
  return { bindings: [], expiresAt };
}

function toBinding({ target: written, params }: Service, owner: Name): Binding | undefined {
  const { mandatory = [], alpn = [], port, dohpath, ipv4hint = [], ipv6hint = [] } = params;
  const target = written.isRoot ? serviceName(owner) : written;
  // RFC 9462 §4 and RFC 9460 §8.
  if (target.isAtOrBelow(RESOLVER_ARPA) || port === 0) return undefined;
  if (!mandatory.every((key) => UNDERSTOOD_KEYS.includes(key))) return undefined;

  const protocols = new Set(alpn.flatMap((id) => PROTOCOLS.get(id) ?? []));
  if (dohpath === undefined || postPath(dohpath) === undefined) protocols.delete('https');
  const endpoints = [...protocols].map((protocol) => ({
    protocol,
    port: port ?? DEFAULT_PORTS[protocol],
    dohPath: protocol === 'https' ? dohpath : undefined,
  }));
  return endpoints.length > 0 ? { target, hints: [...ipv4hint, ...ipv6hint], endpoints } : undefined;
}

/** The target "." means the resolver's own name, without `_dns` (draft-pauly-add-deer-00 §5). */
function serviceName(owner: Name): Name {
  return owner.firstLabel.startsWith('_') ? serviceName(owner.parent()) : owner;
}
