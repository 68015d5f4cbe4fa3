/** What is known at zone cuts: who serves each zone, and which keys it has. */

import type { cacheV1 } from '@zonecut/contracts';
import { deadlineIn, type Ledger, type Lineage } from '@zonecut/revalidation';
import { Name } from '@zonecut/wire';
import { DELEGATION, TRUST } from './forms.ts';
import type { Form, Slots } from './shelf.ts';

export class Cuts {
  constructor(
    private readonly shelf: Slots,
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {}

  putDelegation(delegation: cacheV1.Delegation): void {
    this.put(DELEGATION, delegation);
  }

  putTrust(trust: cacheV1.ZoneTrust): void {
    this.put(TRUST, trust);
  }

  closestDelegation(name: Name, minLabels: number): cacheV1.Delegation | undefined {
    return this.closest(DELEGATION, name, minLabels);
  }

  closestTrust(name: Name, minLabels: number): cacheV1.ZoneTrust | undefined {
    return this.closest(TRUST, name, minLabels);
  }

  private put<T extends { zone: Uint8Array; expiresAt: number }>(form: Form<T>, item: T): void {
    this.shelf.put(Name.fromWire(item.zone).key, form, item, { keepUntil: item.expiresAt });
  }

  private closest<T extends { lineage: Lineage }>(
    form: Form<T>,
    name: Name,
    minLabels: number,
  ): T | undefined {
    for (const zone of name.lineage()) {
      if (zone.labelCount < minLabels) break;
      const found = this.shelf.get(zone.key, form);
      const lineage = found && this.ledger.current(found.lineage);
      if (lineage && deadlineIn(lineage) > this.now()) return { ...found, lineage };
    }
    return undefined;
  }
}
