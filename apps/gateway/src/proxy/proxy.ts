/** The gateway's part in proxy control (draft-homburg-dnsop-codcp §8.2). The iterator applies the policies. */

import type { Config } from '@zonecut/config';
import type { TroubleLog } from '@zonecut/serving';
import { AddressSet } from '@zonecut/transport';
import {
  Ede,
  type EdnsOption,
  RRType,
  Rcode,
  type TrustAnchorFiles,
  encodeProxyScope,
  encodeTrustAnchorOption,
} from '@zonecut/wire';
import { RESOLVER_ARPA } from '../local/local-answers.ts';
import { type Answer, emptyAnswer } from '../message/answer.ts';
import type { Lookup, ProxyRequest } from '../message/query.ts';
import type { Resolver } from '../resolution/resolver.ts';
import { objectionTo } from './admission.ts';
import { AnchorFiles } from './anchor-files.ts';
import { scopeOf } from './scope.ts';

/** §8.1.1. An iterator answers it without asking anyone, once it has tried the policy. */
const PROBE: Lookup = { name: RESOLVER_ARPA, type: RRType.SOA, checkingDisabled: false, dnssecOk: false };

/** What a question needs: to be resolved, or only the answer that the gateway has for it. */
export type Need = { kind: 'resolve'; lookup: Lookup } | { kind: 'local'; answer: Answer };

type Eventually<T> = T | Promise<T>;

export class ProxyOptions {
  private readonly mayNameUpstreams: AddressSet;
  private readonly anchors: AnchorFiles;

  constructor(
    private readonly config: Config,
    private readonly resolver: Resolver,
    trouble: TroubleLog,
  ) {
    const { allowUpstreams, trustAnchorUrl } = config.gateway.proxyControl;
    this.mayNameUpstreams = new AddressSet(allowUpstreams);
    this.anchors = new AnchorFiles(trustAnchorUrl, trouble);
  }

  /** Answers a query that has any of the three options. `client` is lent for the call. Never rejects. */
  answer(need: Need, request: ProxyRequest, client: Uint8Array): Eventually<Answer> {
    const { proxyControl, proxyScope, trustAnchor } = this.config.codePoints;
    const scope = request.wantsScope ? scopeOf(client) : undefined;
    const complete = (answer: Answer, files: TrustAnchorFiles | undefined): Answer => {
      const options: EdnsOption[] = (answer.reports ?? []).map((data) => ({ code: proxyControl, data }));
      if (scope) options.push({ code: proxyScope, data: encodeProxyScope(scope) });
      if (files) options.push({ code: trustAnchor, data: encodeTrustAnchorOption(files) });
      return { ...answer, options };
    };

    const answer = this.underPolicy(need, request.policies, client);
    const files = request.wantsTrustAnchor ? this.anchors.get() : undefined;
    if (!(answer instanceof Promise || files instanceof Promise)) return complete(answer, files);
    return (async () => complete(await answer, await files))();
  }

  private underPolicy(need: Need, policies: readonly Uint8Array[], client: Uint8Array): Eventually<Answer> {
    if (policies.length === 0)
      return need.kind === 'local' ? need.answer : this.resolver.resolve(need.lookup, client);
    const text = objectionTo(policies, this.mayNameUpstreams.hasOctets(client));
    if (text !== undefined)
      return emptyAnswer(Rcode.REFUSED, { code: Ede.UNABLE_TO_CONFORM_TO_POLICY, text });
    if (need.kind === 'resolve') return this.resolver.resolve({ ...need.lookup, policies }, client);

    const report = (probed: Answer): Answer =>
      probed.rcode === Rcode.NOERROR ? { ...need.answer, reports: probed.reports } : probed;
    const probe = this.resolver.resolve({ ...PROBE, policies }, client);
    return probe instanceof Promise ? probe.then(report) : report(probe);
  }
}
