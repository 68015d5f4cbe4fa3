/** The client's side of proxy control (draft-homburg-dnsop-codcp §8.1, §10). */

import { type Channel, formatRoute, isEncrypted, isHostLocal } from '@zonecut/upstream';
import {
  type CodePoints,
  Ede,
  type EdnsOption,
  type Message,
  Name,
  PROXY_SCOPES,
  type ProxyControl,
  RRType,
  Rcode,
  attempt,
  decodeProxyControl,
  decodeProxyScope,
  encodeProxyControl,
  encodeProxyScope,
  extendedErrors,
  findOption,
  formatProxyControl,
  sameBytes,
} from '@zonecut/wire';
import { type Answer, type Ask, createQuery } from '../ask.ts';
import type { Scope } from '../options.ts';
import { isStrict, meets, rulesOutCleartext } from './policy.ts';

export const RESOLVER_ARPA = Name.parse('resolver.arpa.');

/** A policy is not met, or nothing shows that it is. The message is a phrase about the proxy. */
export class PolicyError extends Error {
  override readonly name = 'PolicyError';
}

export interface ProxyReport {
  /** The proxy's connections that the answer came by. With none, assume that it came unencrypted. */
  readonly used: readonly ProxyControl[];
  /** How near the proxy sees us. `global` if it does not say. */
  readonly scope: Scope;
}

export class ProxySession {
  /** For every query. */
  readonly options: readonly EdnsOption[];
  /** The first hops on which a probe has succeeded. */
  private readonly probed = new Set<string>();

  constructor(
    private readonly policies: readonly ProxyControl[],
    private readonly codePoints: CodePoints,
    private readonly maxScope: Scope,
  ) {
    this.options = [
      ...policies.map((policy) => ({ code: codePoints.proxyControl, data: encodeProxyControl(policy) })),
      { code: codePoints.proxyScope, data: encodeProxyScope('undefined') },
    ];
  }

  /** Resolves once a private name may be sent this way. Rejects with a `PolicyError`. */
  async admit(ask: Ask, { route, pkix, dane }: Channel): Promise<void> {
    const hop = `${formatRoute(route)} ${pkix || dane}`;
    if (this.probed.has(hop) || !this.policies.every(isStrict)) return;
    await this.probe(ask);
    this.probed.add(hop);
  }

  /** §8.1.1. Rejects with a `PolicyError`. */
  async probe(ask: Ask): Promise<Answer & { proxy: ProxyReport }> {
    const answer = await ask(createQuery(RESOLVER_ARPA, RRType.SOA, { options: this.options }));
    return { ...answer, proxy: this.judge(answer, true) };
  }

  /** Throws a `PolicyError`, after which the next query is preceded by a probe again. */
  judge({ message, hop }: Answer, isProbe = false): ProxyReport {
    const report = this.read(message);
    const problem = refusal(message) ?? this.breach(report, hop, isProbe || isAnswer(message));
    if (problem === undefined) return report;
    this.probed.clear();
    throw new PolicyError(problem);
  }

  /** A failure has no connection to report, so `needsReport` is false for one. */
  private breach({ used, scope }: ProxyReport, hop: Answer['hop'], needsReport: boolean): string | undefined {
    if (!this.policies.every(isStrict)) return undefined;
    if (used.length === 0)
      return needsReport ? 'does not support proxy control, so the policy cannot be enforced' : undefined;
    const stray = used.find((each) => !this.policies.some((policy) => meets(each, policy)));
    if (stray) return `reports a connection that the policy does not allow: ${formatProxyControl(stray)}`;
    if (this.policies.some((policy) => protects(hop, policy))) return undefined;

    // A forwarder on this host may pass the options on to a distant proxy (§6), and a distant one may lie.
    const distance = scope === 'host-local' && !isHostLocal(hop.route.address) ? 'link-local' : scope;
    if (PROXY_SCOPES.indexOf(distance) <= PROXY_SCOPES.indexOf(this.maxScope)) return undefined;
    return `is not known to be ${this.maxScope} (its scope is ${distance}), and the way there is less protected than the policy asks`;
  }

  private read({ edns }: Message): ProxyReport {
    const { proxyControl, proxyScope } = this.codePoints;
    const options = edns?.options ?? [];
    // Some servers send back the options that they do not know.
    const isEcho = this.options.every((sent) =>
      options.some(({ code, data }) => code === sent.code && sameBytes(data, sent.data)),
    );
    const reports = options.filter(({ code }) => code === proxyControl && !isEcho);
    const scopeData = findOption(edns, proxyScope);
    const scope = (scopeData && attempt(() => decodeProxyScope(scopeData))) ?? 'undefined';
    return {
      used: attempt(() => reports.map(({ data }) => decodeProxyControl(data))) ?? [],
      scope: scope === 'undefined' ? 'global' : scope,
    };
  }
}

/** BADPROXYPOLICY. */
function refusal({ rcode, edns }: Message): string | undefined {
  const error = extendedErrors(edns).find(({ code }) => code === Ede.UNABLE_TO_CONFORM_TO_POLICY);
  return error && rcode === Rcode.REFUSED
    ? `cannot meet the policy${error.text && `: ${error.text}`}`
    : undefined;
}

function isAnswer({ rcode }: Message): boolean {
  return rcode === Rcode.NOERROR || rcode === Rcode.NXDOMAIN;
}

/** Whether our own connection to the proxy is as private as the policy wants the proxy's to be. */
function protects({ route, pkix, dane }: Answer['hop'], policy: ProxyControl): boolean {
  if (policy.level === 'authenticated') return pkix || dane;
  return !rulesOutCleartext(policy) || isEncrypted(route.protocol);
}
