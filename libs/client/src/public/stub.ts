/** The stub resolver, in text, so that none of our own types for names and messages becomes public. */

import { parseUpstream } from '@zonecut/upstream';
import {
  Flag,
  type TrustAnchorFiles,
  extendedErrors,
  formatProxyControl,
  parseProxyControl,
  rcodeName,
} from '@zonecut/wire';
import type { Reply } from '../options.ts';
import type { ProxyReport } from '../proxy/session.ts';
import { Stub as WireStub } from '../stub.ts';
import type * as Api from './api.js';
import { reading, toName, toRecord, toType } from './text.ts';

const CHOICES: Readonly<Record<keyof Api.StubOptions, readonly string[] | undefined>> = {
  server: undefined,
  authentication: ['pkix', 'dane', 'both', 'either', 'none'],
  bootstrap: undefined,
  ca: undefined,
  identity: undefined,
  policies: undefined,
  maxScope: ['host-local', 'link-local', 'site-local', 'global'],
  timeoutMs: undefined,
};

export class Stub {
  readonly #stub: WireStub;

  constructor(options: Api.StubOptions = {}) {
    checkOptions(options);
    const { server, bootstrap, policies } = options;
    const parsed = reading(() => ({
      server: server === undefined ? undefined : parseUpstream(server),
      bootstrap: bootstrap === undefined ? undefined : parseUpstream(bootstrap),
      policies: policies?.map(parseProxyControl),
    }));
    this.#stub = new WireStub({ ...options, ...parsed });
  }

  async query(
    name: string,
    type: string | number = 'A',
    options: Api.QueryOptions = {},
  ): Promise<Api.StubReply> {
    options.signal?.throwIfAborted();
    const reply = this.#stub.query(toName(name), toType(type), options);
    return toReply(await unlessAborted(reply, options.signal));
  }

  async probe(): Promise<Api.ProxyReport> {
    return toReport((await this.#stub.probe()).proxy);
  }

  async resolverInfo(): Promise<Api.ResolverInfo | undefined> {
    const { forms } = await this.#stub.resolverInfo();
    const info = forms['key-value'] ?? forms.json;
    if (!info) return undefined;
    return {
      qnameMinimization: info.qnameMinimization,
      extendedErrors: info.extendedErrors,
      infoUrl: info.infoUrl,
    };
  }

  trustAnchor(): Promise<TrustAnchorFiles | undefined> {
    return this.#stub.trustAnchor();
  }

  close(): Promise<void> {
    return this.#stub.close();
  }
}

/** A misspelt option would send queries with less protection than its writer meant. */
function checkOptions(options: Api.StubOptions): void {
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(CHOICES, key))
      throw new TypeError(`there is no option "${key}"; there are ${Object.keys(CHOICES).join(', ')}`);
    const choices = CHOICES[key as keyof Api.StubOptions];
    if (choices && value !== undefined && !choices.includes(value as string))
      throw new TypeError(`${key} must be one of ${choices.join(', ')}`);
  }
  if (!((options.timeoutMs ?? 1) > 0)) throw new TypeError('timeoutMs must be above 0');
}

function toReply({ message, wire, hop: { route, pkix, dane }, proxy }: Reply): Api.StubReply {
  return {
    rcode: rcodeName(message.rcode),
    authenticData: (message.flags & Flag.AD) !== 0,
    answer: message.answer.map(toRecord),
    authority: message.authority.map(toRecord),
    additional: message.additional.map(toRecord),
    errors: extendedErrors(message.edns),
    wire,
    hop: { protocol: route.protocol, address: route.address, port: route.port, pkix, dane },
    proxy: proxy && toReport(proxy),
  };
}

function toReport({ used, scope }: ProxyReport): Api.ProxyReport {
  return { used: used.map(formatProxyControl), scope };
}

/** The exchange itself runs on to its time-out, since its connection carries other queries. */
function unlessAborted<T>(outcome: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return outcome;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort);
    void outcome.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
