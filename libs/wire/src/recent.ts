/** The values that were last made from octets, to be found again by those octets with no string built. */

/** Room for the names of a few hundred queries in flight. A clash only has a value made again. */
const SLOT_BITS = 11;

const FNV_PRIME = 0x01000193;

export class Recent<T extends { readonly wire: string }> {
  private readonly slots = Array.from<T | undefined>({ length: 2 ** SLOT_BITS });
  private readonly hashes = new Int32Array(2 ** SLOT_BITS);
  private hash = 0;

  /** The value whose `wire` is the first `length` octets. */
  find(octets: Uint8Array, length: number): T | undefined {
    let hash = 0;
    for (let index = 0; index < length; index++) hash = Math.imul(hash ^ (octets[index] ?? 0), FNV_PRIME);
    this.hash = hash;
    const held = this.hashes[slotOf(hash)] === hash ? this.slots[slotOf(hash)] : undefined;
    if (held?.wire.length !== length) return undefined;
    const { wire } = held;
    for (let index = 0; index < length; index++)
      if (wire.charCodeAt(index) !== octets[index]) return undefined;
    return held;
  }

  /** Takes the value that the last `find` has missed. */
  keep(value: T): T {
    this.hashes[slotOf(this.hash)] = this.hash;
    return (this.slots[slotOf(this.hash)] = value);
  }
}

function slotOf(hash: number): number {
  return hash >>> (32 - SLOT_BITS);
}
