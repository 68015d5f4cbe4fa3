/** The way of a query: who may ask, then the fast path, then the slow one. */

import { type AddressSet, NO_REPLY, type Outcome, type Peer, type Responder } from '@zonecut/transport';
import { Flag, HEADER_OCTETS } from '@zonecut/wire';
import { HotReplyWriter } from './hot/hot-reply.ts';
import { u16At } from './hot/octets.ts';
import { FLAGS_AT, PlainQuery } from './hot/plain-query.ts';
import { RateLimit } from './limits/rate-limit.ts';
import { subnetToTell } from './message/client-subnet.ts';
import type { ResolverParts } from './resolution/resolver.ts';
import { SlowPath, type SlowPathParts, type Standing } from './slow-path.ts';

const RCODE_BITS = 0xf;

export interface ResponderParts extends ResolverParts, SlowPathParts {
  readonly allowed: AddressSet;
}

export class QueryResponder implements Responder {
  private readonly query: PlainQuery;
  private readonly hotReply: HotReplyWriter;
  private readonly slowPath: SlowPath;
  private readonly rate: RateLimit | undefined;

  constructor(private readonly parts: ResponderParts) {
    const { maxRatePerClient } = parts.config.gateway;
    this.query = new PlainQuery(parts.config);
    this.hotReply = new HotReplyWriter(this.query, parts.settings);
    this.slowPath = new SlowPath(parts);
    this.rate = maxRatePerClient > 0 ? new RateLimit(maxRatePerClient, parts.sharedLimits) : undefined;
  }

  respond(bytes: Uint8Array, length: number, peer: Peer, reply: Uint8Array): Outcome {
    const { counters, hot, resolver } = this.parts;
    counters.queries[peer.protocol]++;
    // Answering a response could start a loop between two servers.
    if (length < HEADER_OCTETS || u16At(bytes, FLAGS_AT) & Flag.QR) {
      counters.dropped++;
      return NO_REPLY;
    }

    // The wall clock is read for each query, since it may jump.
    const now = Date.now();
    const isPlain = this.query.scan(bytes, length);
    const standing = this.standingOf(peer, bytes, isPlain, now);
    const mayHit = isPlain && standing === 'good' && !this.query.hasProxyOptions;
    const entry = mayHit ? hot.hit(this.query.key, now) : undefined;
    if (!entry) return this.slowPath.respond(bytes.subarray(0, length), peer, standing, reply);

    const replyLength = this.hotReply.write(reply, entry, bytes, peer, now);
    const flags = u16At(reply, FLAGS_AT);
    counters.hits++;
    counters.countReply(flags & RCODE_BITS);
    if (flags & Flag.TC) counters.truncated++;
    if (resolver.canPrefetch && entry.claimPrefetch(now)) {
      // Without a subnet, a server that tailors would give an answer that is then kept for every network.
      const subnet = subnetToTell(this.query.subnetOption, peer.address, this.parts.config.iterator);
      resolver.prefetch({ ...this.query.key.toLookup(), subnet }, entry.reusableUntil);
    }
    return replyLength;
  }

  private standingOf(
    { address, protocol }: Peer,
    bytes: Uint8Array,
    isPlain: boolean,
    now: number,
  ): Standing {
    const { allowed, settings } = this.parts;
    if (!allowed.hasOctets(address)) return 'stranger';
    if (!this.rate) return 'good';
    // A connection or a server cookie shows that the address is not forged (RFC 7873 §5.2.5).
    const { cookieAt, cookieLength } = this.query;
    const proven =
      protocol !== 'udp' || (isPlain && settings.cookies.verify(bytes, cookieAt, cookieLength, address, now));
    if (this.rate.admit(address, proven, now)) return 'good';
    return proven ? 'over-rate' : 'over-rate-unproven';
  }
}
