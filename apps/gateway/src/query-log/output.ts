/** Takes entries without ever making a query wait, and writes them in batches. It knows nothing of their format. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { Sink } from './sink.ts';

/** Gathers entries, so that a busy gateway makes few system calls. Too short for someone watching to notice. */
const BATCH_MS = 20;

const RETRY_MS = 1000;

const FULL = new Error('its buffer is full');

export class LogOutput {
  readonly entries = { written: 0, dropped: 0 };

  /** One half of the memory fills while the other is written. */
  private filling: Uint8Array;
  private spare: Uint8Array;
  private length = 0;
  private count = 0;

  private sink: Sink | undefined;
  private mustCheck = false;
  private pumping: Promise<void> | undefined;
  private readonly stopping = new AbortController();

  constructor(
    private readonly open: () => Promise<Sink>,
    bufferBytes: number,
    private readonly complain: (error: Error) => void,
  ) {
    this.filling = new Uint8Array(bufferBytes >> 1);
    this.spare = new Uint8Array(bufferBytes >> 1);
  }

  /** Optional: it opens by itself when there is something to write. */
  async openNow(): Promise<void> {
    this.sink = await this.open();
  }

  write(entry: Uint8Array): void {
    if (this.stopping.signal.aborted) return;
    if (this.length + entry.length > this.filling.length) {
      this.entries.dropped++;
      this.complain(FULL);
      return;
    }
    this.filling.set(entry, this.length);
    this.length += entry.length;
    this.count++;
    this.pumping ??= this.pump();
  }

  /** If the file has been rotated, finishes it and starts a new one, without waiting for the next entry. */
  reopen(): void {
    this.mustCheck = true;
    if (!this.stopping.signal.aborted) this.pumping ??= this.pump();
  }

  /** Makes one last attempt to write what is held. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await this.pumping;
    await this.sink?.close();
  }

  private async pump(): Promise<void> {
    do {
      await this.pause(BATCH_MS);
      try {
        await this.flush();
      } catch (error) {
        this.complain(error as Error);
        await this.discardSink();
        if (this.stopping.signal.aborted) break;
        await this.pause(RETRY_MS);
      }
    } while (this.count > 0 || this.mustCheck);
    this.pumping = undefined;
  }

  /** Entries stay if nothing can be opened. A batch that fails is not repeated, as part may have arrived. */
  private async flush(): Promise<void> {
    this.mustCheck = false;
    if (await this.sink?.isObsolete()) await this.discardSink();
    this.sink ??= await this.open();

    const { filling, length, count } = this;
    [this.filling, this.spare] = [this.spare, filling];
    this.length = this.count = 0;
    try {
      await this.sink.write(filling.subarray(0, length));
      this.entries.written += count;
    } catch (error) {
      this.entries.dropped += count;
      throw error;
    }
  }

  private async discardSink(): Promise<void> {
    const { sink } = this;
    this.sink = undefined;
    await sink?.close();
  }

  private pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.stopping.signal }).catch(() => undefined);
  }
}
