/** Holds one connection's certificate against a route's designation and a caller's demands. */

import { isPrivateOrLocal, withoutZone } from '../addresses.ts';
import { type Bootstrap, type Channel, type Demands, type Route, UpstreamError } from '../upstream.ts';
import { type DaneVerdict, checkDane } from './dane.ts';
import type { Peer } from './peer.ts';

export type Standing = Pick<Channel, 'route' | 'pkix' | 'dane'>;

/** The route is unfit for any caller, whatever the demands. */
export class DesignationError extends UpstreamError {
  constructor(message: string) {
    super('unauthenticated', message);
  }
}

export class Authenticator {
  private pkix?: Promise<string | undefined>;
  private dane?: DaneVerdict;
  private daneChecksRunning = 0;

  constructor(
    private readonly peer: Peer,
    private readonly route: Route,
    /** A designated resolver must also prove the name in its SVCB record (draft-pauly-add-deer-00 §4.1). */
    private readonly strictDiscovery: boolean,
  ) {}

  /** Rejects with an `UpstreamError`. */
  async check({ required, tryDane = false }: Demands, bootstrap: Bootstrap): Promise<Standing> {
    const { designatedBy, designatedByName = false } = this.route;
    const pkixProblem = await (this.pkix ??= this.pkixProblem());
    const pkix = pkixProblem === undefined;
    if (!pkix && designatedBy !== undefined && !this.mayBeOpportunistic(designatedBy))
      throw new DesignationError(pkixProblem);
    if (!pkix && required.includes('pkix') && !designatedByName)
      throw new UpstreamError('unauthenticated', pkixProblem);

    const route = this.provenRoute(pkix);
    const needsEither = required.includes('either');
    const wantsDane = required.includes('dane') || (!pkix && (needsEither || tryDane));
    // The look-up of TLSA records may come this way itself, and must not start another.
    const mayRescue = !pkix && designatedByName && this.daneChecksRunning === 0;
    const verdict = wantsDane || mayRescue ? await this.daneVerdict(route, bootstrap) : undefined;
    const dane = verdict !== undefined && verdict.problem === undefined;

    const problems = [pkixProblem, verdict?.problem].filter(Boolean).join(', and ');
    if (!pkix && !dane && designatedByName && verdict) throw new DesignationError(problems);
    const unmet =
      (!pkix && required.includes('pkix')) ||
      (!dane && required.includes('dane')) ||
      (!pkix && !dane && (needsEither || designatedByName));
    if (unmet) throw new UpstreamError('unauthenticated', problems);
    return { route, pkix, dane };
  }

  /** A designated resolver proves the address that designated it (RFC 9462 §4.2). */
  private async pkixProblem(): Promise<string | undefined> {
    const { designatedBy, name, address } = this.route;
    const problem =
      (await this.peer.trustProblem()) ??
      this.peer.subjectProblem(designatedBy ?? name ?? address) ??
      (this.strictDiscovery && name ? this.peer.subjectProblem(name) : undefined);
    return problem && `has a certificate that ${problem}`;
  }

  /** RFC 9462 §4.3. */
  private mayBeOpportunistic(designatedBy: string): boolean {
    return withoutZone(this.route.address) === withoutZone(designatedBy) && isPrivateOrLocal(designatedBy);
  }

  /** Whoever forges a designation picks its name, and could publish TLSA records there. */
  private provenRoute(pkix: boolean): Route {
    const { designatedBy, name } = this.route;
    if (designatedBy === undefined || !name) return this.route;
    return pkix && !this.peer.subjectProblem(name) ? this.route : { ...this.route, name: undefined };
  }

  /** Callers do not share a running check, which could then wait for itself. */
  private async daneVerdict(route: Route, bootstrap: Bootstrap): Promise<DaneVerdict> {
    if (this.dane && this.dane.expiresAt > Date.now()) return this.dane;
    this.daneChecksRunning++;
    try {
      return (this.dane = await checkDane(this.peer, route, bootstrap));
    } finally {
      this.daneChecksRunning--;
    }
  }
}
