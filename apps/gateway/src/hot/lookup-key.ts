import { MAX_NAME_OCTETS, Name, putOctetString } from '@zonecut/wire';
import type { Lookup } from '../message/query.ts';
import type { Key } from './byte-cache.ts';
import { putU16, u16At, u8At } from './octets.ts';

const CHECKING_DISABLED = 1;
const DNSSEC_OK = 2;
const TAIL_OCTETS = 3;

/** A `Lookup` as octets: the name in lower-case wire format, the type, and the CD and DO bits. */
export class LookupKey implements Key {
  readonly octets = Buffer.alloc(MAX_NAME_OCTETS + TAIL_OCTETS);
  length = 0;

  set({ name, type, checkingDisabled, dnssecOk }: Lookup): this {
    putOctetString(this.octets, 0, name.key);
    return this.finish(name.key.length, type, checkingDisabled, dnssecOk);
  }

  /** For a name that is already in `octets`. */
  finish(nameLength: number, type: number, checkingDisabled: boolean, dnssecOk: boolean): this {
    const bitsAt = putU16(this.octets, nameLength, type);
    this.octets[bitsAt] = (checkingDisabled ? CHECKING_DISABLED : 0) | (dnssecOk ? DNSSEC_OK : 0);
    this.length = nameLength + TAIL_OCTETS;
    return this;
  }

  toLookup(): Lookup {
    const nameLength = this.length - TAIL_OCTETS;
    const bits = u8At(this.octets, this.length - 1);
    return {
      name: Name.fromWire(this.octets.subarray(0, nameLength)),
      type: u16At(this.octets, nameLength),
      checkingDisabled: (bits & CHECKING_DISABLED) !== 0,
      dnssecOk: (bits & DNSSEC_OK) !== 0,
    };
  }
}
