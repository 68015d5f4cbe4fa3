/** Every query that is not a hit. */

import type { Config } from '@zonecut/config';
import type { TroubleLog } from '@zonecut/serving';
import { NO_REPLY, type Outcome, type Peer } from '@zonecut/transport';
import { Ede, Flag, Rcode } from '@zonecut/wire';
import { CLIENT_COOKIE_OCTETS } from './hot/cookies.ts';
import { u16At } from './hot/octets.ts';
import { FLAGS_AT } from './hot/plain-query.ts';
import type { LocalAnswers } from './local/local-answers.ts';
import { type Answer, emptyAnswer } from './message/answer.ts';
import { subnetToTell } from './message/client-subnet.ts';
import { type Query, readQuery, toLookup } from './message/query.ts';
import type { ReplySettings } from './message/reply-rules.ts';
import { ReplyEncoder } from './message/reply.ts';
import { screen } from './message/screening.ts';
import type { Counters } from './metrics.ts';
import type { PolicyInForce } from './policy/in-force.ts';
import type { ProxyOptions } from './proxy/proxy.ts';
import { FAILURES } from './resolution/failures.ts';
import type { Resolver } from './resolution/resolver.ts';

/** What the access list and the rate limit make of a query's sender. */
export type Standing = 'good' | 'stranger' | 'over-rate' | 'over-rate-unproven';

/** Without text, so that it is of no use for amplification. */
const DENIED: Answer = { ...emptyAnswer(Rcode.REFUSED, { code: Ede.PROHIBITED, text: '' }), flags: 0 };
const OVER_RATE = emptyAnswer(Rcode.REFUSED, { code: Ede.PROHIBITED, text: 'too many queries a second' });
const USE_TCP: Answer = { ...emptyAnswer(Rcode.NOERROR), flags: Flag.RA | Flag.TC };

export interface SlowPathParts {
  readonly config: Config;
  readonly resolver: Resolver;
  readonly local: LocalAnswers;
  readonly policy: PolicyInForce;
  readonly proxy: ProxyOptions;
  readonly settings: ReplySettings;
  readonly counters: Counters;
  readonly trouble: TroubleLog;
}

export class SlowPath {
  private readonly encoder: ReplyEncoder;

  constructor(private readonly parts: SlowPathParts) {
    this.encoder = new ReplyEncoder(parts.settings);
  }

  /** Under the terms of `Responder.respond`. */
  respond(packet: Uint8Array, peer: Peer, standing: Standing, reply: Uint8Array): Outcome {
    const query = readQuery(packet, this.parts.config);
    const answer = standing === 'good' ? this.answer(query, peer) : this.turnAway(query, standing);
    if (answer instanceof Promise) {
      const ownPeer = { protocol: peer.protocol, address: new Uint8Array(peer.address) };
      return answer.then((found) => this.encode(query, ownPeer, found));
    }
    // A connection carries other queries, so there the refusal is sent. So is one that had to be waited for.
    if (answer.overUdp === 'silence' && peer.protocol === 'udp') return NO_REPLY;
    const encoded = this.encode(query, peer, answer);
    reply.set(encoded);
    return encoded.length;
  }

  private answer(query: Query, peer: Peer): Answer | Promise<Answer> {
    const { config, local, policy, proxy, resolver, counters } = this.parts;
    const request = query.edns?.proxy;
    const verdict = screen(
      query,
      (question) => local.find(question, peer.address) ?? policy.answer(toLookup(question, query)),
    );
    switch (verdict.kind) {
      case 'resolve': {
        counters.misses++;
        const subnet = subnetToTell(query.edns?.subnetOption, peer.address, config.iterator);
        const lookup = subnet ? { ...verdict.lookup, subnet } : verdict.lookup;
        return request
          ? proxy.answer({ ...verdict, lookup }, request, peer.address)
          : resolver.resolve(lookup, peer.address);
      }
      case 'local':
        return request ? proxy.answer(verdict, request, peer.address) : verdict.answer;
      case 'cookie-request':
        return this.confirmCookie(verdict.cookie, peer);
      case 'reject':
        return verdict.answer;
    }
  }

  /** RFC 7873 §5.4. */
  private confirmCookie(cookie: Uint8Array, { address }: Peer): Answer {
    const { cookies } = this.parts.settings;
    const isGood =
      cookie.length === CLIENT_COOKIE_OCTETS || cookies.verify(cookie, 0, cookie.length, address, Date.now());
    return emptyAnswer(isGood ? Rcode.NOERROR : Rcode.BADCOOKIE);
  }

  private turnAway(query: Query, standing: Exclude<Standing, 'good'>): Answer {
    if (standing === 'stranger') {
      this.parts.counters.denied++;
      return DENIED;
    }
    this.parts.counters.overRate++;
    if (standing === 'over-rate') return OVER_RATE;
    // Someone else may be sending in this client's name: let it prove its address (RFC 7873 §5.2.3).
    return query.edns?.cookie ? emptyAnswer(Rcode.BADCOOKIE) : USE_TCP;
  }

  private encode(query: Query, peer: Peer, answer: Answer): Uint8Array {
    try {
      const mustConnect = answer.overUdp === 'truncation' && peer.protocol === 'udp';
      return this.encodeAndCount(query, peer, mustConnect ? USE_TCP : answer);
    } catch (error) {
      this.parts.trouble.fault(error);
      return this.encodeAndCount(query, peer, emptyAnswer(Rcode.SERVFAIL, FAILURES.internal));
    }
  }

  private encodeAndCount(query: Query, peer: Peer, answer: Answer): Uint8Array {
    const { counters } = this.parts;
    const reply = this.encoder.encode(query, peer, answer, Date.now());
    counters.countReply(answer.rcode);
    if (u16At(reply, FLAGS_AT) & Flag.TC) counters.truncated++;
    return reply;
  }
}
