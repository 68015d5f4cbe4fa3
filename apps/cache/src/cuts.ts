/** What is known at zone cuts: who serves each zone, and which keys it has. */

import { cacheV1, type MessageType } from '@zonecut/contracts';
import { deadlineIn, type Ledger, type Lineage } from '@zonecut/revalidation';
import { Name } from '@zonecut/wire';
import type { Slots } from './shelf.ts';

export class Cuts {
  constructor(
    private readonly shelf: Slots,
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {}

  putDelegation(delegation: cacheV1.Delegation): void {
    this.put('delegation', cacheV1.Delegation, delegation);
  }

  putTrust(trust: cacheV1.ZoneTrust): void {
    this.put('trust', cacheV1.ZoneTrust, trust);
  }

  closestDelegation(name: Name, minLabels: number): cacheV1.Delegation | undefined {
    return this.closest('delegation', cacheV1.Delegation, name, minLabels);
  }

  closestTrust(name: Name, minLabels: number): cacheV1.ZoneTrust | undefined {
    return this.closest('trust', cacheV1.ZoneTrust, name, minLabels);
  }

  private put<T extends { zone: Uint8Array; expiresAt: number }>(
    kind: string,
    type: MessageType<T>,
    item: T,
  ): void {
    this.shelf.put(Name.fromWire(item.zone).key + kind, type, item, item.expiresAt);
  }

  private closest<T extends { lineage: Lineage }>(
    kind: string,
    type: MessageType<T>,
    name: Name,
    minLabels: number,
  ): T | undefined {
    for (const zone of name.lineage()) {
      if (zone.labelCount < minLabels) break;
      const found = this.shelf.get(zone.key + kind, type);
      const lineage = found && this.ledger.current(found.lineage);
      if (lineage && deadlineIn(lineage) > this.now()) return { ...found, lineage };
    }
    return undefined;
  }
}
