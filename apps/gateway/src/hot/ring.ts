/** Blocks are multiples of this, so that any gap can hold a block's header. */
export const ALIGNMENT = 8;

/** A block starts with its size (32 bits), then an octet that is 0 once its content is of no use. */
export const LIVE_AT = 4;

/** A first-in, first-out queue of blocks in a fixed part of a buffer. Blocks are named by their offsets. */
export class Ring {
  private head = 0;
  private used = 0;

  constructor(
    private readonly view: DataView,
    private readonly start: number,
    private readonly capacity: number,
  ) {}

  /** The ring must not be empty. */
  get oldest(): number {
    return this.start + ((this.head - this.used + this.capacity) % this.capacity);
  }

  fits(size: number): boolean {
    return this.gapBefore(size) + size <= this.capacity - this.used;
  }

  /** The block must fit. One of the size that was just dropped always does. */
  append(size: number): number {
    const gap = this.gapBefore(size);
    if (gap > 0) this.view.setUint8(this.claim(gap) + LIVE_AT, 0);
    return this.claim(size);
  }

  /** The block stays readable until the next `append`. */
  dropOldest(): void {
    this.used -= this.view.getUint32(this.oldest);
    if (this.used === 0) this.head = 0;
  }

  /** A block never wraps round the end. */
  private gapBefore(size: number): number {
    return this.head + size > this.capacity ? this.capacity - this.head : 0;
  }

  private claim(size: number): number {
    const block = this.start + this.head;
    this.view.setUint32(block, size);
    this.head = (this.head + size) % this.capacity;
    this.used += size;
    return block;
  }
}
