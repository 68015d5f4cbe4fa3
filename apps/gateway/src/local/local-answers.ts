/** What the gateway says of itself: `resolver.arpa` (RFC 9462 §6.4), and the same records at its own name. */

import type { Config } from '@zonecut/config';
import { DEFAULT_PORTS, type ListenUrl, isEncrypted, parseListenUrl } from '@zonecut/transport';
import { A, AAAA, Flag, Name, type Question, RRType, Rcode, SVCB, encodeResolverInfo } from '@zonecut/wire';
import type { Answer, TimedRecord } from '../message/answer.ts';
import { soaRdata } from '../policy/responses.ts';
import { LOOPBACK } from '../proxy/scope.ts';
import { designations } from './designations.ts';
import { describeResolver } from './resolver-info.ts';

export const RESOLVER_ARPA = Name.parse('resolver.arpa.');

/** A client that fails to verify a designation waits this long (RFC 9462 §4.2), as does a change of listeners. */
const TTL = 300;

type LocalRecord = Omit<TimedRecord, 'expiresAt'>;

const SOA_RECORD: LocalRecord = {
  name: RESOLVER_ARPA,
  type: RRType.SOA,
  rdata: soaRdata(RESOLVER_ARPA, TTL),
};

interface Entry {
  readonly rdatas: readonly Uint8Array[];
  readonly additional?: readonly LocalRecord[];
}

export class LocalAnswers {
  private forThisHost = new Map<string, Entry>();
  private forOthers = new Map<string, Entry>();

  constructor(
    private readonly config: Config,
    private readonly name: Name | undefined,
  ) {
    this.publish(config.gateway.listen.map(parseListenUrl));
  }

  /** Call again once the ports are bound. */
  publish(listeners: readonly ListenUrl[]): void {
    this.forThisHost = new Map([...this.information(), ...this.discovery(listeners, true)]);
    this.forOthers = new Map([...this.information(), ...this.discovery(listeners, false)]);
  }

  /** Undefined for a question that is to be resolved. */
  find({ name, type }: Question, client: Uint8Array): Answer | undefined {
    if (!name.isAtOrBelow(RESOLVER_ARPA) && !(this.name && name.isAtOrBelow(this.name))) return undefined;
    const entry = (LOOPBACK.hasOctets(client) ? this.forThisHost : this.forOthers).get(keyOf(name, type));
    if (!entry && !name.isAtOrBelow(RESOLVER_ARPA)) return undefined;
    const { rdatas = [], additional = [] } = entry ?? {};
    const expiresAt = Date.now() + TTL * 1000;
    const timed = (record: LocalRecord): TimedRecord => ({ ...record, expiresAt });
    return {
      rcode: Rcode.NOERROR,
      flags: Flag.AA | Flag.RA,
      answer: rdatas.map((rdata) => timed({ name, type, rdata })),
      authority: rdatas.length === 0 && name.isAtOrBelow(RESOLVER_ARPA) ? [timed(SOA_RECORD)] : [],
      additional: additional.map(timed),
      errors: [],
    };
  }

  private information(): [string, Entry][] {
    const info = describeResolver(this.config);
    const owners = this.name ? [RESOLVER_ARPA, this.name] : [RESOLVER_ARPA];
    return owners.flatMap((owner) => [
      [keyOf(owner, RRType.RESINFO), { rdatas: [encodeResolverInfo('key-value', info)] }],
      [keyOf(owner, this.config.codePoints.resinfoJson), { rdatas: [encodeResolverInfo('json', info)] }],
    ]);
  }

  private discovery(listeners: readonly ListenUrl[], hostLocal: boolean): [string, Entry][] {
    const { name } = this;
    if (!name || !listeners.some(({ protocol }) => isEncrypted(protocol))) return [];
    const services = designations(listeners, {
      override: this.config.gateway.discovery.addresses,
      hostLocal,
    });
    const addressRecords = (form: typeof A, hint: 'ipv4hint' | 'ipv6hint'): LocalRecord[] =>
      [...new Set(services.flatMap((params) => params[hint] ?? []))].map((address) => ({
        name,
        type: form.code,
        rdata: form.encode({ address }),
      }));
    const entry = {
      rdatas: services.map((params, index) => SVCB.encode({ priority: index + 1, target: name, params })),
      additional: [...addressRecords(A, 'ipv4hint'), ...addressRecords(AAAA, 'ipv6hint')],
    };
    // A client that knows us by a name and an unusual port puts that port first (RFC 9461 §3.1).
    const prefixed = listeners
      .filter(({ protocol, port }) => !isEncrypted(protocol) && port !== DEFAULT_PORTS.udp)
      .map(({ port }) => name.child('_dns').child(`_${port}`));
    const owners = [RESOLVER_ARPA.child('_dns'), name.child('_dns'), ...prefixed];
    return owners.map((owner) => [keyOf(owner, RRType.SVCB), entry]);
  }
}

function keyOf(name: Name, type: number): string {
  return `${type} ${name.key}`;
}
