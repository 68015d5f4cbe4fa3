/** The commands of RFC 5731, 5732 and 5910 that keep a delegation. */

import type { scannerV1 } from '@zonecut/contracts';
import { DS_FIELDS, KEY_FIELDS } from './objects.ts';
import { element, unlessEmpty, type Markup, type Tag } from './xml.ts';

export interface Difference<T> {
  readonly add: readonly T[];
  readonly remove: readonly T[];
}

export function difference(from: readonly string[], to: readonly string[]): Difference<string> {
  return {
    add: to.filter((item) => !from.includes(item)),
    remove: from.filter((item) => !to.includes(item)),
  };
}

/** `del` leaves out the list of all hosts under the domain, which may be long. */
export function domainInfo(domain: string): Markup {
  return element('epp:info', [
    element('domain:info', [element('domain:name', bare(domain), { hosts: 'del' })]),
  ]);
}

export function hostInfo(host: string): Markup {
  return element('epp:info', [element('host:info', [element('host:name', bare(host))])]);
}

export function hostCreate(host: string, addresses: readonly string[]): Markup {
  const content = [element('host:name', bare(host)), ...addressList('host:addr', addresses)];
  return element('epp:create', [element('host:create', content)]);
}

export function hostUpdate(host: string, { add, remove }: Difference<string>): Markup {
  const content = [
    element('host:name', bare(host)),
    ...unlessEmpty('host:add', addressList('host:addr', add)),
    ...unlessEmpty('host:rem', addressList('host:addr', remove)),
  ];
  return element('epp:update', [element('host:update', content)]);
}

export function hostObject(host: string): Markup {
  return element('domain:hostObj', bare(host));
}

export function hostAttribute({ name, addresses }: scannerV1.Glue): Markup {
  return element('domain:hostAttr', [
    element('domain:hostName', bare(name)),
    ...addressList('domain:hostAddr', addresses),
  ]);
}

export function dsData(rdata: string): Markup {
  return element('secDNS:dsData', fieldsOf(rdata, DS_FIELDS));
}

export function keyData(rdata: string): Markup {
  return element('secDNS:keyData', fieldsOf(rdata, KEY_FIELDS));
}

/**
 * Servers and signers change in one command, and so together or not at all. Signers are removed by value and
 * never with `secDNS:all`, which would also take one that another channel has just added.
 */
export function domainUpdate(
  domain: string,
  servers: Difference<Markup>,
  signers: Difference<Markup>,
): Markup[] {
  const update = element('domain:update', [
    element('domain:name', bare(domain)),
    ...unlessEmpty('domain:add', unlessEmpty('domain:ns', servers.add)),
    ...unlessEmpty('domain:rem', unlessEmpty('domain:ns', servers.remove)),
  ]);
  const dnssec = [...unlessEmpty('secDNS:rem', signers.remove), ...unlessEmpty('secDNS:add', signers.add)];
  return [
    element('epp:update', [update]),
    ...unlessEmpty('epp:extension', unlessEmpty('secDNS:update', dnssec)),
  ];
}

/** The last field may be printed in several words. */
function fieldsOf(rdata: string, tags: readonly Tag[]): Markup[] {
  const words = rdata.split(' ');
  return tags.map((tag, index) =>
    element(tag, words.slice(index, tag === tags.at(-1) ? undefined : index + 1).join('')),
  );
}

function addressList(tag: Tag, addresses: readonly string[]): Markup[] {
  return addresses.map((address) => element(tag, address, { ip: address.includes(':') ? 'v6' : 'v4' }));
}

/** EPP's names have no final dot (RFC 5731 §2.1). */
function bare(name: string): string {
  return name.replace(/\.$/, '');
}
