/** One bound on the replies that wait for their clients to read, across all of a server's connections. */

/** Two full pipelines of the longest messages, which one merged call can make ready at the same instant. */
const MAX_BACKLOG_BYTES = 64 * 1024 ** 2;

interface Holder {
  abort(): void;
}

export class Backlogs {
  /** The connection that has gone longest without taking a reply comes first. */
  private readonly bytesOf = new Map<Holder, number>();
  private total = 0;

  /** Over the bound, closes the connections that have stalled for longest, which may include this one. */
  grow(holder: Holder, bytes: number): void {
    this.add(holder, bytes);
    for (const stalled of this.bytesOf.keys()) {
      if (this.total <= MAX_BACKLOG_BYTES) break;
      this.clear(stalled);
      stalled.abort();
    }
  }

  shrink(holder: Holder, bytes: number): void {
    const left = this.clear(holder) - bytes;
    if (left > 0) this.add(holder, left);
  }

  /** Returns what it held. */
  clear(holder: Holder): number {
    const bytes = this.bytesOf.get(holder) ?? 0;
    this.bytesOf.delete(holder);
    this.total -= bytes;
    return bytes;
  }

  private add(holder: Holder, bytes: number): void {
    this.bytesOf.set(holder, (this.bytesOf.get(holder) ?? 0) + bytes);
    this.total += bytes;
  }
}
