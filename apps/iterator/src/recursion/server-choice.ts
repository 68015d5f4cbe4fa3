/** The order in which a zone's servers are asked. Each address comes up once. */

import { RRType, type Name } from '@zonecut/wire';
import { addressesIn, nameServersIn, type Delegation } from '../delegation.ts';
import { shuffled } from '../environment.ts';
import { MAX_ADDRESSES_PER_QUESTION } from '../limits.ts';
import type { Resolution } from '../resolution.ts';
import { objectionTo } from '../upstream/address-policy.ts';
import type { Server } from '../upstream/attempt.ts';
import { isIPv6 } from '../upstream/health.ts';
import type { Complaints } from './complaints.ts';
import { cachedRecords, glueFor, knownAddresses, locate, type AddressType } from './server-addresses.ts';

/** Servers this close to the fastest share the load, and make the next target harder to guess. */
const RTT_BAND_MS = 50;

export class ServerChoice {
  private readonly seen = new Set<string>();
  private untried: Server[] = [];
  private chosen = 0;

  constructor(
    private readonly resolution: Resolution,
    private readonly delegation: Delegation,
    private readonly type: number,
    private readonly complaints: Complaints,
  ) {}

  /** The parent's servers: those with known addresses, then those to be looked up, then the lame. */
  async *delegated(): AsyncGenerator<Server> {
    const { zone, servers } = this.delegation;
    const unlocated: Name[] = [];
    for (const { name, addresses } of servers) {
      const known = [...addresses, ...knownAddresses(this.resolution, name)];
      const usable = this.offer(name, known);
      // IPv6 may not be routed. A server outside the zone can still be looked up without it.
      if (usable.length === 0 || (usable.every(isIPv6) && !name.isAtOrBelow(zone))) unlocated.push(name);
    }
    yield* this.fastestFirst({ lame: false });
    for (const host of shuffled(unlocated, this.resolution.shared.random)) {
      await this.lookUp(host, this.addressTypes());
      yield* this.fastestFirst({ lame: false });
    }
    yield* this.fastestFirst({ lame: true });
  }

  /** For when parent and child disagree: the child's servers, every address of each, and glue held elsewhere. */
  async *alternatives(): AsyncGenerator<Server> {
    const { zone, servers } = this.delegation;
    if (zone.isRoot) {
      for (const { name, addresses } of this.resolution.shared.hints.servers) this.offer(name, addresses);
      yield* this.fastestFirst({ lame: true });
      return;
    }
    const ns = await cachedRecords(this.resolution, zone, RRType.NS);
    const hosts = [...servers, ...(ns ? nameServersIn(ns, []) : [])].map(({ name }) => name);
    for (const host of new Map(hosts.map((name) => [name.key, name])).values()) {
      for (const type of this.addressTypes()) {
        if (host.isAtOrBelow(zone)) {
          const cached = await cachedRecords(this.resolution, host, type);
          this.offer(host, cached ? addressesIn(cached) : []);
        } else {
          await this.lookUp(host, [type]);
        }
        this.offer(host, glueFor(this.resolution, host));
        yield* this.fastestFirst({ lame: true });
      }
    }
  }

  /** Leaves the address alone for a while (RFC 9520 §3.2). */
  hold(address: string, reason: string): void {
    this.resolution.shared.deadAddresses.failed(this.holdKey(address), reason);
  }

  /** Some servers ignore types or zones that they do not know (RFC 4074 §4.1), and are fine for the rest. */
  private holdKey(address: string): string {
    return `${this.delegation.zone.key}${this.type} ${address}`;
  }

  private addressTypes(): AddressType[] {
    const { ipv4, ipv6 } = this.resolution.shared.config.iterator;
    return [...(ipv4 ? [RRType.A] : []), ...(ipv6 ? [RRType.AAAA] : [])];
  }

  private async lookUp(host: Name, types: readonly AddressType[]): Promise<void> {
    if (this.chosen >= MAX_ADDRESSES_PER_QUESTION) return;
    const found = await locate(this.resolution, this.delegation.zone, host, types);
    if ('kind' in found) this.complaints.aboutHost(host, found);
    else this.offer(host, found);
  }

  /** Returns the addresses that the configuration allows. */
  private offer(host: Name, addresses: readonly string[]): string[] {
    const { config, deadAddresses } = this.resolution.shared;
    return addresses.filter((address) => {
      const objection = objectionTo(address, config.iterator);
      if (this.seen.has(address)) return !objection;
      this.seen.add(address);
      const hold = deadAddresses.active(this.holdKey(address));
      if (objection) this.complaints.aboutSkipped(address, objection);
      else if (hold) this.complaints.about(address, `${hold.reason} moments ago`);
      else this.untried.push({ host, address });
      return !objection;
    });
  }

  private *fastestFirst({ lame }: { lame: boolean }): Generator<Server> {
    const { health, random } = this.resolution.shared;
    while (this.chosen < MAX_ADDRESSES_PER_QUESTION) {
      const rated = this.untried
        .filter(({ address }) => lame || !health.isLame(address, this.delegation.zone))
        .map((server) => ({ server, rttMs: health.expectedRttMs(server.address) }));
      if (rated.length === 0) return;
      const fastest = Math.min(...rated.map(({ rttMs }) => rttMs));
      const band = rated.filter(({ rttMs }) => rttMs <= fastest + RTT_BAND_MS);
      const server = band[random(band.length)]?.server;
      if (!server) return;
      this.untried = this.untried.filter((other) => other !== server);
      this.chosen++;
      yield server;
    }
  }
}
