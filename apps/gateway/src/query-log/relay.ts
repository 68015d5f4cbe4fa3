/** Hands a further thread's entries to the one that writes the log, without ever making a query wait. */

import type { TroubleLog } from '@zonecut/serving';

export class LogRelay {
  readonly entries = { dropped: 0 };
  private held: Uint8Array[] = [];
  /** Of the entries that are held or on their way. */
  private bytes = 0;
  private pumping: Promise<void> | undefined;

  constructor(
    /** Resolves once the other thread has them. */
    private readonly send: (entries: Uint8Array[]) => Promise<void>,
    private readonly bufferBytes: number,
    private readonly trouble: TroubleLog,
  ) {}

  write(entry: Uint8Array): void {
    if (this.bytes + entry.length > this.bufferBytes) {
      this.entries.dropped++;
      this.trouble.warn(
        'the query log is not being written: the main thread is too busy to take its entries',
      );
      return;
    }
    this.bytes += entry.length;
    this.held.push(entry);
    this.pumping ??= this.pump();
  }

  async drained(): Promise<void> {
    await this.pumping;
  }

  /** One batch is on its way at a time, so batches grow with the load. */
  private async pump(): Promise<void> {
    while (this.held.length > 0) {
      const { held, bytes } = this;
      this.held = [];
      await this.send(held);
      this.bytes -= bytes;
    }
    this.pumping = undefined;
  }
}
