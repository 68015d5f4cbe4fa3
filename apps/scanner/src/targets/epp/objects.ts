/** Domains and hosts as a registry describes them (RFC 5731 §3.1.2, RFC 5732 §3.1.2, RFC 5910 §5.1.2). */

import type { Element } from '@xmldom/xmldom';
import type { scannerV1 } from '@zonecut/contracts';
import { RRType, formatRdata, parseRdata } from '@zonecut/wire';
import { canonicalAddress, canonicalDs, canonicalName } from '../../parent/delegation.ts';
import { EppError, select, texts, type Tag } from './xml.ts';

export interface DomainObject {
  readonly statuses: readonly string[];
  readonly ns: readonly string[];
  /** Only where servers are attributes of the domain. */
  readonly glue: readonly scannerV1.Glue[];
  readonly ds: readonly string[];
  /** Only with the key data interface. */
  readonly keys: readonly string[];
}

export interface HostObject {
  readonly statuses: readonly string[];
  readonly addresses: readonly string[];
}

export const DS_FIELDS = ['secDNS:keyTag', 'secDNS:alg', 'secDNS:digestType', 'secDNS:digest'] as const;
export const KEY_FIELDS = ['secDNS:flags', 'secDNS:protocol', 'secDNS:alg', 'secDNS:pubKey'] as const;

/** Throws an `EppError` or a `TextError`. */
export function readDomain(response: Element, domain: string): DomainObject {
  const data = dataOf(response, 'domain', domain);
  const glue = select(data, 'domain:ns', 'domain:hostAttr').map((host) => ({
    name: canonicalName(texts(host, 'domain:hostName').join('')),
    addresses: texts(host, 'domain:hostAddr').map(canonicalAddress).sort(),
  }));
  const objects = texts(data, 'domain:ns', 'domain:hostObj').map(canonicalName);
  const rdatas = (tag: Tag, fields: readonly Tag[]): string[] =>
    select(response, 'epp:extension', 'secDNS:infData', tag).map((record) =>
      fields.map((field) => texts(record, field).join('').replace(/\s/g, '')).join(' '),
    );
  return {
    statuses: statusesOf(data, 'domain:status'),
    ns: [...objects, ...glue.map(({ name }) => name)].sort(),
    glue,
    ds: rdatas('secDNS:dsData', DS_FIELDS).map(canonicalDs).sort(),
    keys: rdatas('secDNS:keyData', KEY_FIELDS).map(canonicalKey).sort(),
  };
}

/** Throws an `EppError` or a `TextError`. */
export function readHost(response: Element, host: string): HostObject {
  const data = dataOf(response, 'host', host);
  return {
    statuses: statusesOf(data, 'host:status'),
    addresses: texts(data, 'host:addr').map(canonicalAddress).sort(),
  };
}

export function canonicalKey(text: string): string {
  return formatRdata(RRType.DNSKEY, parseRdata(RRType.DNSKEY, text));
}

function dataOf(response: Element, kind: 'domain' | 'host', name: string): Element {
  const [data] = select(response, 'epp:resData', `${kind}:infData`);
  if (data && texts(data, `${kind}:name`).map(canonicalName).includes(name)) return data;
  throw new EppError(`the reply to an info command does not describe ${name}`);
}

function statusesOf(data: Element, tag: Tag): string[] {
  return select(data, tag).map((status) => status.getAttribute('s') ?? '');
}
