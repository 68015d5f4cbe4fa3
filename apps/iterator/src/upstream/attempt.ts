/** The ways of putting a question to a server, and what to try when one does not work. */

import { isEncrypted, type Protocol } from '@zonecut/upstream';
import { Flag, Rcode, rcodeName, type Message, type Name, type Subnet } from '@zonecut/wire';
import { MAX_TRIES_PER_ADDRESS } from '../limits.ts';
import type { ServerHealth } from './health.ts';
import type { Exchange } from './messenger.ts';

/** From the most to the least that a server may cope with: EDNS with a cookie, EDNS alone, no EDNS. */
export type Dialect = 'cookie' | 'edns' | 'plain';

/** How a server is reached. Only DELEG can give anything but UDP on the usual port. */
export interface Service {
  readonly protocol: Protocol;
  readonly port?: number | undefined;
  readonly dohPath?: string | undefined;
}

export interface Server extends Service {
  readonly host: Name;
  readonly address: string;
}

/** An encrypted server is also who its certificate says. */
export function serverKey({ host, address, protocol, port, dohPath }: Server): string {
  if (protocol === 'udp' && port === undefined) return address;
  return [address, protocol, port, ...(isEncrypted(protocol) ? [host.key, dohPath] : [])].join(' ');
}

export interface Attempt extends Server {
  /** The server's protocol, or TCP in place of UDP. */
  readonly transport: Protocol;
  /** The client's network, to be told to the server. */
  readonly subnet?: Subnet | undefined;
  /** The server may ignore the question without being thought any less of. */
  readonly isOptional?: boolean;
  readonly dialect: Dialect;
  /** Set RD, for a server that turned out to be a resolver. */
  readonly recursive: boolean;
  /** The server has already said BADCOOKIE once. */
  readonly freshCookie: boolean;
  /** 1, or 2 and up for a retry after silence. */
  readonly round: number;
}

export interface Manner {
  readonly health: ServerHealth;
  readonly cookies: boolean;
  /** The zone is signed. Lost packets must not cost it its signatures. */
  readonly needsEdns: boolean;
}

export function firstAttempt(server: Server, { health, cookies, needsEdns }: Manner): Attempt {
  const { host, address, protocol, port, dohPath } = server;
  const known = health.of(address).dialect ?? (cookies ? 'cookie' : 'edns');
  const dialect = isEncrypted(protocol) || (known === 'plain' && needsEdns) ? 'edns' : known;
  return {
    host,
    address,
    protocol,
    port,
    dohPath,
    transport: protocol,
    dialect,
    recursive: false,
    freshCookie: false,
    round: 1,
  };
}

/** A stranger's silence may be at EDNS. A server that has answered before may be losing large replies. */
export function retryAfterSilence(last: Attempt, { health, needsEdns }: Manner): Attempt {
  const round = last.round + 1;
  if (health.of(last.address).dialect)
    return { ...last, round, transport: round < MAX_TRIES_PER_ADDRESS ? 'udp' : 'tcp' };
  return { ...last, round, dialect: needsEdns ? 'edns' : simplerDialect(last.dialect) };
}

function simplerDialect(dialect: Dialect): Dialect {
  return dialect === 'cookie' ? 'edns' : 'plain';
}

export interface FollowUp {
  readonly attempt: Attempt;
  readonly why: string;
}

/** What to send the same server instead, if this reply is about the manner of asking and not the question. */
export function followUp(attempt: Attempt, reply: Message, lacksCookie: boolean): FollowUp | undefined {
  const { rcode } = reply;
  if (rcode === Rcode.NOERROR && !(reply.flags & Flag.TC) && !lacksCookie) return undefined;
  const again = (change: Partial<Attempt>, why = `said ${rcodeName(rcode)}`): FollowUp => ({
    attempt: { ...attempt, ...change },
    why,
  });
  if (attempt.transport === 'udp') {
    if (reply.flags & Flag.TC) return again({ transport: 'tcp' }, 'truncated');
    // RFC 7873 §5.3.
    if (rcode === Rcode.BADCOOKIE)
      return again(attempt.freshCookie ? { transport: 'tcp' } : { freshCookie: true });
    // Either a forgery, or an anycast node without cookies. TCP tells which.
    if (lacksCookie) return again({ transport: 'tcp' }, 'left out its cookie');
  }
  // RFC 7871 §7.3.
  if (attempt.subnet && (rcode === Rcode.REFUSED || rcode === Rcode.FORMERR))
    return again({ subnet: undefined });
  if (attempt.dialect === 'plain') return undefined;
  if (rcode !== Rcode.FORMERR && rcode !== Rcode.NOTIMP && rcode !== Rcode.BADVERS) return undefined;
  // RFC 6891 §7: no OPT in the complaint means no EDNS at all.
  return again({ dialect: reply.edns ? simplerDialect(attempt.dialect) : 'plain' });
}

/** A long shot at a server that has failed, for when all the others have too. */
export function lastResort(attempt: Attempt, exchange: Exchange): Attempt | undefined {
  const { dialect, transport, recursive } = attempt;
  if (exchange.kind === 'no-reply') {
    if (exchange.reason === 'malformed')
      return dialect === 'plain' ? undefined : { ...attempt, dialect: 'plain' };
    // It may have been sent to TCP for a missing cookie, which it no longer gives.
    const hasNoTcp = transport === 'tcp' && exchange.reason === 'refused';
    return hasNoTcp && dialect === 'cookie' ? { ...attempt, transport: 'udp', dialect: 'edns' } : undefined;
  }
  const { rcode, flags } = exchange.message;
  if (rcode === Rcode.REFUSED && dialect === 'cookie') return { ...attempt, dialect: 'edns' };
  const isResolver = rcode === Rcode.NOERROR && (flags & (Flag.RA | Flag.AA)) === Flag.RA;
  return isResolver && !recursive ? { ...attempt, recursive: true } : undefined;
}

export function describeAttempt({
  host,
  address,
  port,
  transport,
  dialect,
  recursive,
  subnet,
}: Attempt): string {
  const manner = [
    port !== undefined && `port ${port}`,
    isEncrypted(transport) ? `${transport.toUpperCase()}, authenticated` : transport.toUpperCase(),
    dialect === 'plain' && 'no EDNS',
    recursive && 'RD',
    subnet && 'client subnet',
  ];
  return `${host.toString()} (${[address, ...manner].filter(Boolean).join(', ')})`;
}
