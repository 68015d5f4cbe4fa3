/** The order in which a zone's servers are asked. Each address comes up once. */

import { objectionTo } from '@zonecut/upstream';
import { RRType, type Name } from '@zonecut/wire';
import type { Target } from '../deleg/records.ts';
import { DelegTargets } from '../deleg/targets.ts';
import { addressesIn, nameServersIn, type Delegation, type NameServer } from '../delegation.ts';
import { shuffled } from '../environment.ts';
import { MAX_ADDRESSES_PER_QUESTION } from '../limits.ts';
import type { Resolution } from '../resolution.ts';
import { serverKey, type Server, type Service } from '../upstream/attempt.ts';
import { isIPv6 } from '../upstream/health.ts';
import type { Complaints } from './complaints.ts';
import {
  addressesOf,
  addressTypes,
  cachedRecords,
  glueFor,
  whileLocating,
  withKnownAddresses,
  type AddressType,
} from './server-addresses.ts';

/** Servers this close to the fastest share the load, and make the next target harder to guess. */
const RTT_BAND_MS = 50;

const USUAL_SERVICES: readonly Service[] = [{ protocol: 'udp' }];

export class ServerChoice {
  private readonly seen = new Set<string>();
  private readonly untried: Server[] = [];
  private chosen = 0;
  /** The servers that came from the child's own NS set, where that is preferred. */
  private preferred: ReadonlySet<string> | undefined;

  constructor(
    private readonly resolution: Resolution,
    private readonly delegation: Delegation,
    private readonly type: number,
    private readonly complaints: Complaints,
  ) {}

  /** What `delegated` would begin with, where an NS set has addresses at hand. It then goes on with the rest. */
  first(): Server | undefined {
    const { deleg, childServers, servers, stub } = this.delegation;
    if (stub ?? deleg) return undefined;
    for (const { name, addresses } of childServers?.length ? childServers : servers)
      this.offer(name, withKnownAddresses(this.resolution, name, addresses));
    return this.takeFastest(false);
  }

  /** DELEG's servers and no others; or else the child's own, and then the parent's. */
  async *delegated({ validate }: { validate: boolean }): AsyncGenerator<Server> {
    const { zone, deleg, childServers = [], servers, stub } = this.delegation;
    if (stub) {
      // The address policy is against delegations that point somewhere unwise. This is the operator's word.
      for (const endpoint of stub) this.consider({ ...endpoint, host: zone, protocol: 'udp' }, undefined);
      yield* this.fastestFirst({ lame: false });
    } else if (deleg) {
      for await (const targets of new DelegTargets(this.resolution, zone, validate, this.complaints).of(
        deleg,
      ))
        yield* this.among(targets);
    } else {
      if (childServers.length > 0) {
        yield* this.among(childServers.map(asTarget));
        this.preferred = new Set(this.seen);
      }
      if (!this.isExclusive) yield* this.among(servers.map(asTarget));
    }
    yield* this.fastestFirst({ lame: true });
  }

  /** Whether the server had to stand in for the child's own. */
  isFallBack(server: Server): boolean {
    return this.preferred?.has(serverKey(server)) === false;
  }

  /** There is no falling back from a stub zone, from DELEG (draft-dnsop-deleg-00 §5.2.1), or from the child in strict mode. */
  private get isExclusive(): boolean {
    const { stub, deleg, childServers = [] } = this.delegation;
    return (
      stub !== undefined ||
      deleg !== undefined ||
      (childServers.length > 0 && this.resolution.shared.config.iterator.revalidation === 'strict')
    );
  }

  /** Those with known addresses first, then those to be looked up. The lame are left for later. */
  private async *among(targets: readonly Target[]): AsyncGenerator<Server> {
    const { zone, deleg } = this.delegation;
    const unlocated: Target[] = [];
    for (const target of targets) {
      const { host, isNamed, services } = target;
      const addresses = isNamed
        ? withKnownAddresses(this.resolution, host, target.addresses)
        : target.addresses;
      this.offer(host, addresses, services);
      const usable = addresses.filter(
        (address) => !objectionTo(address, this.resolution.shared.config.iterator),
      );
      // IPv6 may not be routed, and hints may be old. A server outside the zone can be looked up without them.
      const isInDoubt = (deleg !== undefined || usable.every(isIPv6)) && !host.isAtOrBelow(zone);
      if (isNamed && (usable.length === 0 || isInDoubt)) unlocated.push(target);
    }
    yield* this.fastestFirst({ lame: false });
    for (const target of shuffled(unlocated, this.resolution.shared.random)) {
      await this.lookUp(target, addressTypes(this.resolution));
      yield* this.fastestFirst({ lame: false });
    }
  }

  /** For when parent and child disagree: the child's servers, every address of each, and glue held elsewhere. */
  async *alternatives(): AsyncGenerator<Server> {
    const { zone, servers } = this.delegation;
    if (this.isExclusive) return;
    if (zone.isRoot) {
      for (const hint of this.resolution.shared.hints.servers) this.offer(hint.name, hint.addresses);
      yield* this.fastestFirst({ lame: true });
      return;
    }
    const ns = await cachedRecords(this.resolution, zone, RRType.NS);
    const named = [...servers, ...(ns ? nameServersIn(ns, []) : [])];
    for (const target of new Map(named.map((server) => [server.name.key, asTarget(server)])).values()) {
      for (const type of addressTypes(this.resolution)) {
        if (target.host.isAtOrBelow(zone)) {
          const cached = await cachedRecords(this.resolution, target.host, type);
          this.offer(target.host, cached ? addressesIn(cached) : []);
        } else {
          await this.lookUp(target, [type]);
        }
        this.offer(target.host, glueFor(this.resolution, target.host));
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

  private async lookUp(target: Target, types: readonly AddressType[]): Promise<void> {
    if (this.chosen >= MAX_ADDRESSES_PER_QUESTION) return;
    const { resolution, delegation } = this;
    const found = await whileLocating(resolution, delegation.zone, () =>
      addressesOf(resolution, target.host, types),
    );
    if ('kind' in found) this.complaints.aboutHost(target.host, found);
    else this.offer(target.host, found, target.services);
  }

  private offer(host: Name, addresses: readonly string[], services = USUAL_SERVICES): void {
    for (const address of addresses) {
      const objection = objectionTo(address, this.resolution.shared.config.iterator);
      for (const { protocol, port, dohPath } of services)
        this.consider({ host, address, protocol, port, dohPath }, objection);
    }
  }

  private consider(server: Server, objection: string | undefined): void {
    const { address } = server;
    const key = serverKey(server);
    if (this.seen.has(key)) return;
    this.seen.add(key);
    const { deadAddresses } = this.resolution.shared;
    const hold = deadAddresses.isEmpty ? undefined : deadAddresses.active(this.holdKey(address));
    if (objection) this.complaints.aboutSkipped(address, objection);
    else if (hold) this.complaints.about(address, `${hold.reason} moments ago`);
    else this.untried.push(server);
  }

  private *fastestFirst({ lame }: { lame: boolean }): Generator<Server> {
    for (let server = this.takeFastest(lame); server; server = this.takeFastest(lame)) yield server;
  }

  private takeFastest(evenIfLame: boolean): Server | undefined {
    const { health, random } = this.resolution.shared;
    const eligible = this.untried.filter(
      ({ address }) => evenIfLame || !health.isLame(address, this.delegation.zone),
    );
    if (eligible.length === 0 || this.chosen >= MAX_ADDRESSES_PER_QUESTION) return undefined;
    const rtts = eligible.map(({ address }) => health.expectedRttMs(address));
    const slowest = Math.min(...rtts) + RTT_BAND_MS;
    const band = eligible.filter((_, index) => (rtts[index] ?? Infinity) <= slowest);
    const server = band[random(band.length)];
    if (server) this.untried.splice(this.untried.indexOf(server), 1);
    this.chosen++;
    return server;
  }
}

function asTarget({ name, addresses }: NameServer): Target {
  return {
    kind: 'server',
    host: name,
    addresses,
    isNamed: true,
    services: USUAL_SERVICES,
    priority: 0,
  };
}
