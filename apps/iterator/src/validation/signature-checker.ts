/** Signature checks for all resolutions: none is done twice, and bad ones cannot crowd out the good. */

import { Algorithm, type Place, type ZoneKey } from '@zonecut/dnssec';
import { WireWriter } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import { hash } from 'node:crypto';
import type { P256Verifier } from './native-p256.ts';

/** Repeats come close together: a burst of cold queries for one zone, or the SOA of its denials. */
const MAX_REMEMBERED = 8192;

/** Known at once, or later. */
export type Validity = boolean | Promise<boolean>;

export class SignatureChecker {
  /** Checks that were really computed. */
  performed = 0;
  private readonly results = new LRUCache<string, Validity>({ max: MAX_REMEMBERED });
  private slowLane: Promise<unknown> = Promise.resolve();

  constructor(private readonly p256?: P256Verifier) {}

  /**
   * A resolution is suspect once one of its checks has failed. All suspects share one place in the thread
   * pool, so a zone full of false signatures delays only others like it.
   */
  check(
    key: ZoneKey,
    data: Uint8Array,
    signature: Uint8Array,
    { suspect, place }: { suspect: boolean; place: Place },
  ): Validity {
    const id = fingerprint(key.rdata, data, signature);
    const verify = (): Validity =>
      this.results.get(id) ?? this.start(id, this.compute(key, data, signature, place));
    if (!suspect || this.results.has(id)) return verify();
    const turn = this.slowLane.then(verify);
    this.slowLane = turn;
    return turn;
  }

  private compute(key: ZoneKey, data: Uint8Array, signature: Uint8Array, place: Place): Validity {
    return this.p256 && place === 'quickest' && key.algorithm === Algorithm.ECDSAP256SHA256
      ? this.p256(key.publicKey, data, signature)
      : key.verify(data, signature, place);
  }

  private start(id: string, result: Validity): Validity {
    this.performed++;
    this.results.set(id, result);
    return result;
  }
}

function fingerprint(key: Uint8Array, data: Uint8Array, signature: Uint8Array): string {
  const writer = new WireWriter({ capacity: 8 + key.length + data.length + signature.length });
  writer.u32(key.length).bytes(key).u32(data.length).bytes(data).bytes(signature);
  return hash('sha256', writer.finish(), 'binary');
}
