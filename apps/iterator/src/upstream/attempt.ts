/** The ways of putting a question to a server, and what to try when one does not work. */

import { Flag, Rcode, rcodeName, type Message, type Name } from '@zonecut/wire';
import type { Transport } from '../environment.ts';

/** From the most to the least that a server may cope with: EDNS with a cookie, EDNS alone, no EDNS. */
export type Dialect = 'cookie' | 'edns' | 'plain';

export interface Server {
  readonly host: Name;
  readonly address: string;
}

export interface Attempt extends Server {
  readonly transport: Transport;
  readonly dialect: Dialect;
  /** Set RD, for a server that turned out to be a resolver. */
  readonly recursive: boolean;
  /** The server has already said BADCOOKIE once. */
  readonly freshCookie: boolean;
}

export function simplerDialect(dialect: Dialect): Dialect {
  return dialect === 'cookie' ? 'edns' : 'plain';
}

export interface FollowUp {
  readonly attempt: Attempt;
  readonly why: string;
}

/** What to send the same server instead, if this reply is about the manner of asking and not the question. */
export function followUp(attempt: Attempt, reply: Message, lacksCookie: boolean): FollowUp | undefined {
  const { rcode } = reply;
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
  if (attempt.dialect === 'plain') return undefined;
  // RFC 6891 §7: no OPT in the complaint means no EDNS at all.
  if (!reply.edns && (rcode === Rcode.FORMERR || rcode === Rcode.NOTIMP)) return again({ dialect: 'plain' });
  if (rcode === Rcode.FORMERR || rcode === Rcode.BADVERS)
    return again({ dialect: simplerDialect(attempt.dialect) });
  return undefined;
}

export function describeAttempt({ host, address, transport, dialect, recursive }: Attempt): string {
  const manner = [transport.toUpperCase(), dialect === 'plain' && 'no EDNS', recursive && 'RD'].filter(
    Boolean,
  );
  return `${host.toString()} (${address}, ${manner.join(', ')})`;
}
