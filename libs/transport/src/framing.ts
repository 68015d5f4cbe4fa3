/** Messages on a stream, each after its two-octet length (RFC 1035 §4.2.2). */

const LENGTH_OCTETS = 2;

/** A copy of the message behind its length, so that both leave in one write (RFC 7766 §8). */
export function frame(message: Uint8Array): Buffer {
  const framed = Buffer.allocUnsafe(LENGTH_OCTETS + message.length);
  framed.writeUInt16BE(message.length);
  framed.set(message, LENGTH_OCTETS);
  return framed;
}

/** Cuts a stream into messages. Each octet is copied at most once, however small the pieces. */
export class FrameReader {
  private chunk: Buffer = Buffer.alloc(0);
  private offset = 0;
  private readonly length = Buffer.alloc(LENGTH_OCTETS);
  /** What is being filled: the length, or a message that spans chunks. */
  private part = this.length;
  private filled = 0;

  push(chunk: Buffer): void {
    const unread = this.chunk.length - this.offset;
    this.chunk = unread > 0 ? Buffer.concat([this.chunk.subarray(this.offset), chunk]) : chunk;
    this.offset = 0;
  }

  /** The next whole message, which may alias a chunk. */
  next(): Buffer | undefined {
    if (this.part === this.length) {
      if (!this.fill()) return undefined;
      const size = this.length.readUInt16BE();
      if (size <= this.chunk.length - this.offset)
        return this.chunk.subarray(this.offset, (this.offset += size));
      this.part = Buffer.allocUnsafe(size);
    }
    if (!this.fill()) return undefined;
    const message = this.part;
    this.part = this.length;
    return message;
  }

  private fill(): boolean {
    const copied = this.chunk.copy(this.part, this.filled, this.offset);
    this.offset += copied;
    this.filled += copied;
    if (this.filled < this.part.length) return false;
    this.filled = 0;
    return true;
  }
}
