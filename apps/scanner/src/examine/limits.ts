/** What one child may cost. */

import type { Work, ZoneKey } from '@zonecut/dnssec';
import { hash } from 'node:crypto';
import type { Keyring } from './keyring.ts';

/** Registries allow 13. */
export const MAX_NAME_SERVERS = 16;

/** Four for each of as many servers. A child with more is refused, as asking only some would prove nothing. */
export const MAX_ADDRESSES = 64;

/** In one RRset: several signers in mid-rollover, with every digest type. */
export const MAX_RECORDS = 64;

/** The largest public keys in sight have under 3,000 octets. */
export const MAX_RECORD_OCTETS = 4096;

/** A, NS and AAAA take 12. Each further octet of a type bitmap can name eight types. */
export const MAX_CSYNC_OCTETS = 64;

/** Of records in a report, which must fit one message on the bus. */
export const MAX_REPORT_CHARACTERS = 200_000;

/** Enough for thirteen dual-stack servers to be asked for all of each other's glue. */
const MAX_QUERIES = 1500;

/** Twice what those replies take. It bounds all work on records that is not counted by itself. */
const MAX_REPLY_OCTETS = 1024 * 1024;

/** Equal signatures are checked once, so only servers that sign on line come near. */
const MAX_SIGNATURE_CHECKS = 1024;

/** An honest zone has none, short of a key-tag collision (CVE-2023-50387). */
const MAX_FAILED_CHECKS = 16;

/** About 0.1 s. A zone that follows RFC 9276 needs a few hundred at most. */
const MAX_HASH_ROUNDS = 50_000;

/** Ends the questioning of one server. The message continues a sentence about it. */
export class Fault extends Error {
  override readonly name = 'Fault';

  constructor(
    readonly kind: 'silent' | 'invalid',
    message: string,
  ) {
    super(message);
  }
}

/** Shared by all the servers of one child in one scan. Throws a `Fault` once it is spent. */
export class Budget implements Work {
  private queries = 0;
  private replyOctets = 0;
  private failedChecks = 0;
  private hashRounds = 0;
  private checks = 0;
  private readonly results = new Map<string, Promise<boolean>>();

  constructor(private readonly keyring: Keyring) {}

  countQuery(): void {
    if (++this.queries > MAX_QUERIES) throw spent(`${MAX_QUERIES} queries`);
  }

  countReply(octets: number): void {
    this.replyOctets += octets;
    if (this.replyOctets > MAX_REPLY_OCTETS) throw spent(`${MAX_REPLY_OCTETS} octets of replies`);
  }

  countHashRounds(rounds: number): void {
    this.hashRounds += rounds;
    if (this.hashRounds > MAX_HASH_ROUNDS) throw spent(`${MAX_HASH_ROUNDS} rounds of NSEC3 hashing`);
  }

  checkSignature(key: ZoneKey, data: Uint8Array, signature: Uint8Array): Promise<boolean> {
    const parts = Buffer.concat([key.rdata, data, signature]);
    const id = `${key.rdata.length} ${data.length} ${hash('sha256', parts, 'base64')}`;
    const result = this.results.get(id) ?? this.verify(key, data, signature);
    this.results.set(id, result);
    return result;
  }

  private async verify(key: ZoneKey, data: Uint8Array, signature: Uint8Array): Promise<boolean> {
    if (this.failedChecks >= MAX_FAILED_CHECKS) throw spent(`${MAX_FAILED_CHECKS} false signatures`);
    if (++this.checks > MAX_SIGNATURE_CHECKS) throw spent(`${MAX_SIGNATURE_CHECKS} signature checks`);
    const isValid = await this.keyring.imported(key).verify(data, signature, 'quickest');
    if (!isValid) this.failedChecks++;
    return isValid;
  }
}

function spent(limit: string): Fault {
  return new Fault('invalid', `the scan of this domain reached its limit of ${limit}`);
}
