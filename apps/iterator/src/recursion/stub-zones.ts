/** The zones whose authoritative servers the operator has named. Their parents are not asked about them. */

import type { Config } from '@zonecut/config';
import { parseEndpoint } from '@zonecut/transport';
import { Name } from '@zonecut/wire';
import type { Delegation } from '../delegation.ts';

export class StubZones {
  private readonly zones: readonly Delegation[];

  constructor({ stub, serverPort }: Config['iterator']) {
    this.zones = stub
      .map(({ zone, to }): Delegation => {
        const apex = Name.parse(zone).canonical();
        return {
          kind: 'delegation',
          zone: apex,
          parent: apex.parent(),
          servers: [],
          stub: to.map((text) => parseEndpoint(text, serverPort)),
          evidence: [],
          isChecked: true,
          childServers: [],
          lineage: [],
          expiresAt: Infinity,
        };
      })
      .sort((a, b) => b.zone.labelCount - a.zone.labelCount);
  }

  /** The closest at or above the name. */
  covering(name: Name): Delegation | undefined {
    return this.zones.find(({ zone }) => name.isAtOrBelow(zone));
  }
}
