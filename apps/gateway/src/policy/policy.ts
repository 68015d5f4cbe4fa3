/**
 * The way of a question through the local policy: local records, then the lists, then an iterator, whose aliases
 * go through the lists as well. DNS64 works on what comes of that. The result is what becomes a hot answer.
 */

import type { Config } from '@zonecut/config';
import { Ede, type Name, RRType, Rcode } from '@zonecut/wire';
import type { Response } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import { type Ruling, ruleOn } from './blocking.ts';
import { Dns64 } from './dns64.ts';
import type { PolicyData } from './load.ts';
import { localResponse } from './local-records.ts';
import { RebindingGuard } from './rebinding.ts';
import { type Ask, type Steps, chained, ownResponse, targetOf } from './responses.ts';
import { routedZones } from './routed-zones.ts';
import { type Fingerprint, Fingerprinter } from './table/name-table.ts';

/** Longer than any chain that is meant, so going further means a loop. */
const MAX_OWN_ALIASES = 12;

const LOOP = { code: Ede.OTHER, text: `local aliases loop, or are more than ${MAX_OWN_ALIASES} in a row` };

/** How a chain of aliases has come this far. */
interface Trail {
  readonly ownAliases: number;
  /** Once a list has ruled on one name, no list rules on the rest. */
  readonly isSettled: boolean;
}

export class Policy {
  private readonly fingerprinter: Fingerprinter;
  private readonly hasTables: boolean;
  /** The closest first. */
  private readonly cuts: readonly Name[];
  private readonly guard: RebindingGuard | undefined;
  private readonly dns64: Dns64 | undefined;

  constructor(
    private readonly config: Config,
    readonly data: PolicyData,
  ) {
    const { rebinding, dns64 } = config.gateway;
    this.fingerprinter = new Fingerprinter(data.secret);
    this.hasTables = data.local.size > 0 || data.blocklists.length > 0;
    this.cuts = routedZones(config.iterator).sort((a, b) => b.labelCount - a.labelCount);
    this.guard = rebinding.protect ? new RebindingGuard(config) : undefined;
    this.dns64 = dns64.prefix === undefined ? undefined : new Dns64(dns64, dns64.prefix);
  }

  /** Throws a `WireError` if it is resumed with malformed records. */
  resolve(lookup: Lookup): Steps {
    if (!this.hasTables && !this.guard && !this.dns64) return unruled(lookup);
    const resolve = (ask: Ask): Steps => this.follow(ask, { ownAliases: 0, isSettled: false });
    // A PTR record that the operator wrote outranks one that DNS64 would find.
    if (!this.dns64 || (lookup.type === RRType.PTR && this.local(lookup, this.lineageOf(lookup.name))))
      return resolve(lookup);
    return this.dns64.resolve(lookup, resolve);
  }

  /** The response, if it takes no iterator. */
  resolveAlone(lookup: Lookup): Response | undefined {
    if (!this.hasTables) return undefined;
    const step = this.resolve(lookup).next();
    return step.done ? step.value : undefined;
  }

  /** Whether one response cannot serve both those who set DO and those who do not. */
  dependsOnDo({ type }: Lookup): boolean {
    return this.dns64?.concerns(type) ?? false;
  }

  /** Whether a local record or a list has a say about this name. */
  covers(name: Name): boolean {
    const ask = { name, type: RRType.ANY };
    const lineage = this.lineageOf(name);
    return (this.local(ask, lineage) ?? ruleOn(this.data, ask, lineage)) !== undefined;
  }

  private *follow(ask: Ask, trail: Trail): Steps {
    const lineage = this.lineageOf(ask.name);
    const local = this.local(ask, lineage);
    if (local) return yield* this.continueFrom(local, ask, trail);
    const ruling = trail.isSettled ? undefined : ruleOn(this.data, ask, lineage);
    if (ruling?.kind === 'block')
      return yield* this.continueFrom(ruling.response, ask, { ...trail, isSettled: true });

    const found = yield ask;
    // The operator chose the target of a local alias, private or not.
    const response = this.guard && trail.ownAliases === 0 ? this.guard.filter(ask.name, found) : found;
    if (ruling) return passed(response, ruling);
    return trail.isSettled ? response : yield* this.screenAliases(response, ask, trail);
  }

  private *continueFrom(own: Response, { type }: Ask, trail: Trail): Steps {
    const name = targetOf(own.answer[0], type);
    if (!name) return own;
    if (trail.ownAliases === MAX_OWN_ALIASES) return ownResponse({ rcode: Rcode.SERVFAIL, errors: [LOOP] });
    return chained(own, yield* this.follow({ name, type }, { ...trail, ownAliases: trail.ownAliases + 1 }));
  }

  /** A tracker may hide behind an alias in the site's own zone. */
  private *screenAliases(response: Response, { type }: Ask, trail: Trail): Steps {
    if (this.data.blocklists.length === 0) return response;
    for (const [index, rrset] of response.answer.entries()) {
      const name = targetOf(rrset, type);
      const ruling = name && ruleOn(this.data, { name, type }, this.lineageOf(name));
      if (!name || !ruling) continue;
      if (ruling.kind !== 'block') return passed(response, ruling);
      const aliases = { ...response, answer: response.answer.slice(0, index + 1), errors: [] };
      const rest = yield* this.continueFrom(ruling.response, { name, type }, { ...trail, isSettled: true });
      return chained(aliases, rest);
    }
    return response;
  }

  /** A stub or forward zone is a zone cut, so a local SOA record or wildcard above it has no say in it. */
  private local(ask: Ask, lineage: readonly Fingerprint[]): Response | undefined {
    const cut = this.cuts.find((zone) => ask.name.isAtOrBelow(zone));
    const within = cut ? lineage.slice(0, -cut.labelCount) : lineage;
    return localResponse(this.data.local, ask, within, Math.ceil(this.config.gateway.local.ttl));
  }

  /** With no table to look in, nothing is hashed. */
  private lineageOf(name: Name): Fingerprint[] {
    return this.hasTables ? this.fingerprinter.ofLineage(name) : [];
  }
}

function* unruled(ask: Ask): Steps {
  return yield ask;
}

function passed(response: Response, { kind }: Ruling): Response {
  return { ...response, isRuled: true, overUdp: kind === 'tcp-only' ? 'truncation' : undefined };
}
