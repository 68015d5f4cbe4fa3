/** The work that one client query may cause, shared by all its sub-queries and never reset. */

import type { Work, ZoneKey } from '@zonecut/dnssec';
import { Ede, type Name } from '@zonecut/wire';
import { describeZone } from './delegation.ts';
import type { Clock } from './environment.ts';
import { Abandoned, failure } from './failure.ts';
import * as limits from './limits.ts';
import type { SignatureChecker, Validity } from './validation/signature-checker.ts';

export class Budget implements Work {
  upstreamQueries = 0;
  private signatureChecks = 0;
  private failedSignatureChecks = 0;
  private signedOctets = 0;
  private hashRounds = 0;
  private serverLookups = 0;
  private failedServerLookups = 0;
  private lastAsked: { zone: Name; address: string } | undefined;

  readonly deadline: number;

  constructor(
    private readonly clock: Clock,
    private readonly signatures: SignatureChecker,
  ) {
    this.deadline = clock.now() + limits.RESOLUTION_TIMEOUT_MS;
  }

  get isOutOfTime(): boolean {
    return this.clock.now() >= this.deadline;
  }

  countQuery(zone: Name, address: string): void {
    this.lastAsked = { zone, address };
    if (this.upstreamQueries >= limits.MAX_UPSTREAM_QUERIES) {
      this.abandon(Ede.OTHER, `${limits.MAX_UPSTREAM_QUERIES} upstream queries`);
    }
    this.upstreamQueries++;
  }

  /** Running out of these ends only the search for more servers; the known ones can still be asked. */
  takeServerLookup(): boolean {
    if (this.failedServerLookups >= limits.MAX_FAILED_SERVER_LOOKUPS) return false;
    return ++this.serverLookups <= limits.MAX_SERVER_LOOKUPS;
  }

  countFailedServerLookup(): void {
    this.failedServerLookups++;
  }

  /** Throws at once when a limit is reached. */
  checkSignature(key: ZoneKey, data: Uint8Array, signature: Uint8Array): Validity {
    if (++this.signatureChecks > limits.MAX_SIGNATURE_CHECKS) {
      this.abandon(Ede.DNSSEC_BOGUS, `${limits.MAX_SIGNATURE_CHECKS} signature checks`);
    }
    if (this.failedSignatureChecks >= limits.MAX_FAILED_SIGNATURE_CHECKS) {
      this.abandon(Ede.DNSSEC_BOGUS, `${limits.MAX_FAILED_SIGNATURE_CHECKS} signatures that do not verify`);
    }
    this.signedOctets += data.length;
    if (this.signedOctets > limits.MAX_SIGNED_OCTETS) {
      this.abandon(Ede.DNSSEC_BOGUS, `checking ${limits.MAX_SIGNED_OCTETS} octets of signed data`);
    }
    const suspect = this.failedSignatureChecks > 0;
    if (suspect && this.isOutOfTime)
      this.abandon(Ede.DNSSEC_BOGUS, 'running out of time on false signatures');
    const place = suspect || this.signatureChecks > limits.MAX_CHECKS_ON_EVENT_LOOP ? 'pool' : 'quickest';
    const validity = this.signatures.check(key, data, signature, { suspect, place });
    return typeof validity === 'boolean'
      ? this.counted(validity)
      : validity.then((valid) => this.counted(valid));
  }

  countHashRounds(rounds: number): void {
    this.hashRounds += rounds;
    if (this.hashRounds > limits.MAX_NSEC3_HASH_ROUNDS) {
      this.abandon(Ede.DNSSEC_BOGUS, `${limits.MAX_NSEC3_HASH_ROUNDS} rounds of NSEC3 hashing`);
    }
  }

  private counted(isValid: boolean): boolean {
    if (!isValid) this.failedSignatureChecks++;
    return isValid;
  }

  private abandon(code: number, spent: string): never {
    const place =
      this.lastAsked && `, at server ${this.lastAsked.address} of ${describeZone(this.lastAsked.zone)}`;
    const cause = code === Ede.DNSSEC_BOGUS ? 'bogus' : 'limit';
    throw new Abandoned(failure(cause, code, `gave up after ${spent}${place ?? ''}`));
  }
}
