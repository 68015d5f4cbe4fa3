/** Answers that hold only for some clients' networks (RFC 7871 §7.3). Each network has a partition of its own. */

import type { cacheV1, dnsV1 } from '@zonecut/contracts';
import { asBuffer, Name, subnetOf } from '@zonecut/wire';
import { PREFIXES } from './forms.ts';
import type { Shelf, Slots } from './shelf.ts';

export class Subnets {
  constructor(
    private readonly shelf: Shelf,
    private readonly view: string,
  ) {}

  /** Where a tailored entry goes. Its prefix length is noted, so that look-ups know which lengths to try. */
  slotsFor(entry: cacheV1.Entry, { subnet, exact }: cacheV1.Tailoring): Slots | undefined {
    if (!subnet) return undefined;
    const key = Name.fromWire(entry.name).key;
    const held = this.index.get(key, PREFIXES);
    const prefixes = [...new Set([...(held?.prefixes ?? []), subnet.prefix])].sort((a, b) => b - a);
    const keepUntil = Math.max(held?.keepUntil ?? 0, entry.expiresAt, entry.staleUntil);
    this.index.put(key, PREFIXES, { prefixes, keepUntil }, { keepUntil });
    return this.partition(subnet, exact);
  }

  /** The partitions that may hold an answer for this client, the narrowest network first. */
  *slotsOf(name: Name, client: dnsV1.Subnet): Generator<Slots> {
    for (const prefix of this.index.get(name.key, PREFIXES)?.prefixes ?? []) {
      if (prefix === client.prefix) yield this.partition(client, true);
      if (prefix <= client.prefix) yield this.partition(subnetOf(client.address, prefix), false);
    }
  }

  private get index(): Slots {
    return this.shelf.partition(`${this.view} prefixes`);
  }

  private partition({ address, prefix }: dnsV1.Subnet, exact: boolean): Slots {
    return this.shelf.partition(
      `${this.view} ${asBuffer(address).toString('hex')}/${prefix}${exact ? '=' : ''}`,
    );
  }
}
