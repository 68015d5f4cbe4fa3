/** A stub resolver (RFC 1034 §5.3.1): asks one recursive server, and trusts it. It validates no signatures. */

import { type Upstream, type Upstreams, createUpstreams } from '@zonecut/upstream';
import {
  type CodePoints,
  DEFAULT_CODE_POINTS,
  Flag,
  NO_TRUST_ANCHOR_FILES,
  type Name,
  RRType,
  type TrustAnchorFiles,
  attempt,
  createProxyControl,
  decodeTrustAnchorOption,
  encodeTrustAnchorOption,
  findOption,
} from '@zonecut/wire';
import { USUAL_FLAGS, createQuery } from './ask.ts';
import type { QueryOptions, Reply, StubOptions } from './options.ts';
import { ProxySession, RESOLVER_ARPA } from './proxy/session.ts';
import { type ResolverInfos, fetchResolverInfo } from './resolver-info.ts';
import { Server } from './server.ts';

/** Never the servers in resolv.conf, which are the proxy's to use (draft-homburg-dnsop-codcp §9). */
const LOCAL_PROXY: Upstream = { protocol: 'udp', addresses: ['::1', '127.0.0.1'] };

/** Each method rejects with an `UpstreamError` if no reply comes, or with a `PolicyError`. */
export class Stub {
  private readonly upstreams: Upstreams;
  private readonly server: Server;
  private readonly codePoints: CodePoints;
  private readonly proxy: ProxySession;
  private readonly hasPolicies: boolean;

  constructor(options: StubOptions = {}) {
    const {
      server = LOCAL_PROXY,
      padding = 'block-length',
      policies = [],
      maxScope = 'host-local',
    } = options;
    this.upstreams = createUpstreams({ ...options, padding, ipv4: true, ipv6: true });
    this.server = new Server(this.upstreams, server, options);
    this.codePoints = options.codePoints ?? DEFAULT_CODE_POINTS;
    this.hasPolicies = policies.length > 0;
    this.proxy = new ProxySession(
      this.hasPolicies ? policies : [createProxyControl({})],
      this.codePoints,
      maxScope,
    );
  }

  /** Resolves with the reply, whatever its rcode. Under a strict policy, the name leaves only after a probe. */
  query(name: Name, type: number, { dnssec, checkingDisabled }: QueryOptions = {}): Promise<Reply> {
    const flags = USUAL_FLAGS | (checkingDisabled ? Flag.CD : 0);
    return this.server.visit(async (ask, channel) => {
      if (!this.hasPolicies) return ask(createQuery(name, type, { flags, dnssec }));
      await this.proxy.admit(ask, channel);
      const answer = await ask(createQuery(name, type, { flags, dnssec, options: this.proxy.options }));
      return { ...answer, proxy: this.proxy.judge(answer) };
    });
  }

  /** Asks how the proxy would meet the policies, or what it does without any, and reveals no name. */
  probe(): Promise<Required<Reply>> {
    return this.server.visit((ask) => this.proxy.probe(ask));
  }

  resolverInfo(): Promise<ResolverInfos> {
    return this.server.visit((ask, channel) => fetchResolverInfo(ask, channel, this.codePoints));
  }

  /**
   * The root's anchor file and its signature (RFC 7958), or nothing unless the proxy has both. The caller must
   * verify the one with the other (draft-homburg-dnsop-codcp §8.1.2).
   */
  async trustAnchor(): Promise<TrustAnchorFiles | undefined> {
    const code = this.codePoints.trustAnchor;
    const options = [{ code, data: encodeTrustAnchorOption(NO_TRUST_ANCHOR_FILES) }];
    const { message } = await this.server.visit((ask) =>
      ask(createQuery(RESOLVER_ARPA, RRType.SOA, { options })),
    );
    const data = findOption(message.edns, code);
    const files = data && attempt(() => decodeTrustAnchorOption(data));
    return files && files.xml.length > 0 && files.p7s.length > 0 ? files : undefined;
  }

  close(): Promise<void> {
    return this.upstreams.close();
  }
}
