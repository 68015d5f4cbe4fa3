import { NSEC, NSEC3, RRSIG, RRType, encodeBase32Hex, type ResourceRecord } from '@zonecut/wire';

/** The constants of 32-bit FNV-1a. This guards against accidents, and not against whoever writes the file. */
const FNV = { offset: 0x811c9dc5, prime: 0x01000193 } as const;

/**
 * Tells whether a signed zone is all there, in any order and in constant memory. Its NSEC or NSEC3 records form
 * a ring (RFC 4034 §4.1.1, RFC 5155 §3.1.7), so their owners and their next names are the same set.
 */
export class ChainCheck {
  private isSigned = false;
  private links = 0;
  /** The hashes of the owners, less those of the next names. */
  private balance = 0;

  /** Nothing is known of an unsigned zone, so it counts as whole. */
  get isWhole(): boolean {
    return !this.isSigned || (this.links > 0 && this.balance === 0);
  }

  add({ name, type, rdata }: ResourceRecord): void {
    if (type === RRType.RRSIG) this.isSigned ||= RRSIG.decode(rdata).typeCovered === RRType.SOA;
    else if (type === RRType.NSEC) this.link(name.key, NSEC.decode(rdata).next.key);
    else if (type === RRType.NSEC3) this.link(name.firstLabel, encodeBase32Hex(NSEC3.decode(rdata).nextHash));
  }

  private link(owner: string, next: string): void {
    this.links++;
    this.balance = (this.balance + hash(owner) - hash(next)) | 0;
  }
}

function hash(text: string): number {
  let state: number = FNV.offset;
  for (let index = 0; index < text.length; index++)
    state = Math.imul(state ^ text.charCodeAt(index), FNV.prime);
  return state;
}
