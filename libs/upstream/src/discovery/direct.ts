/** Look-ups at the unencrypted resolver whose encrypted endpoints are being sought. */

import {
  Flag,
  type Message,
  RRClass,
  RRType,
  type ResourceRecord,
  SAFE_UDP_SIZE,
  createMessage,
  type Name,
} from '@zonecut/wire';
import { readFound, toAddresses } from '../found.ts';
import { type Bootstrap, type Route, UpstreamError, type Upstreams } from '../upstream.ts';

/** Queries wait for discovery, and some resolvers drop what they do not know. */
const TIMEOUT_MS = 1500;
const ATTEMPTS = 2;

export class DirectLookup {
  private readonly additional: ResourceRecord[] = [];

  constructor(
    private readonly resolver: Route,
    private readonly open: Upstreams['open'],
  ) {}

  readonly lookUp: Bootstrap = async (name, type) => {
    const query = createMessage({
      flags: Flag.RD,
      questions: [{ name, type, class: RRClass.IN }],
      edns: { udpSize: SAFE_UDP_SIZE, version: 0, flags: 0, options: [] },
    });
    let reply = await this.ask(this.resolver, query);
    if (reply && reply.flags & Flag.TC) reply = await this.ask({ ...this.resolver, protocol: 'tcp' }, query);
    this.additional.push(...(reply?.additional ?? []));
    return readFound(name, type, reply, false);
  };

  /** From the additional sections so far (RFC 9462 §4). */
  addressesOf(target: Name): string[] {
    const records = this.additional.filter(
      ({ name, type }) => (type === RRType.A || type === RRType.AAAA) && name.equals(target),
    );
    return toAddresses(records.map(({ rdata }) => rdata));
  }

  private async ask(route: Route, query: Message, attempts = ATTEMPTS): Promise<Message | undefined> {
    try {
      const channel = await this.open(route, { required: [] }, this.lookUp);
      return await channel.exchange(query, { timeoutMs: TIMEOUT_MS });
    } catch (error) {
      if (!(error instanceof UpstreamError)) throw error;
      return error.reason === 'timeout' && attempts > 1 ? this.ask(route, query, attempts - 1) : undefined;
    }
  }
}
