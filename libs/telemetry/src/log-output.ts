/** Where log lines go. Whatever happens there, the process neither waits nor fails: it loses lines. */

import type { Meter } from '@opentelemetry/api';
import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import type { DestinationStream } from 'pino';

/** Some thousands of lines: enough to outlast the restart of a log collector. */
const MAX_BACKLOG_BYTES = 1024 * 1024;

/** A pipe holds 64 KiB, so a reader that has caught up gets the whole backlog within a second. */
const RETRY_MS = 20;

/** The last lines often say why the process ended, but a reader that is stuck must not keep it alive. */
const EXIT_WAIT_MS = 1000;

export class LogOutput implements DestinationStream {
  private readonly backlog: Buffer[] = [];
  private backlogBytes = 0;
  /** How much of the backlog's first line is out. */
  private written = 0;
  private dropped = 0;
  private retry: NodeJS.Timeout | undefined;

  /** `send` returns how many bytes it took, or throws the system's error. It must not block. */
  constructor(private readonly send: (bytes: Buffer) => number) {}

  write(line: string): void {
    const bytes = Buffer.from(line);
    if (this.backlogBytes + bytes.length > MAX_BACKLOG_BYTES) this.dropped++;
    else {
      this.backlog.push(bytes);
      this.backlogBytes += bytes.length;
    }
    if (!this.retry) this.flushOrRetry();
  }

  reportTo(meter: Meter): void {
    meter
      .createObservableCounter('zonecut_log_lines_dropped', {
        description: 'Lines that could not be logged.',
      })
      .addCallback((result) => result.observe(this.dropped));
  }

  /** Blocks, since timers no longer run in a process that is exiting. */
  flushAtExit(): void {
    const deadline = performance.now() + EXIT_WAIT_MS;
    const neverSet = new Int32Array(new SharedArrayBuffer(4));
    while (this.sendBacklog() === 'stalled' && performance.now() < deadline)
      Atomics.wait(neverSet, 0, 0, RETRY_MS);
  }

  private flushOrRetry(): void {
    const isStalled = this.sendBacklog() === 'stalled';
    this.retry = isStalled ? setTimeout(() => this.flushOrRetry(), RETRY_MS).unref() : undefined;
  }

  private sendBacklog(): 'sent' | 'stalled' | 'failed' {
    try {
      for (let line = this.backlog[0]; line; line = this.backlog[0]) {
        this.written += this.send(line.subarray(this.written));
        if (this.written < line.length) continue;
        this.backlog.shift();
        this.backlogBytes -= line.length;
        this.written = 0;
      }
      return 'sent';
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return 'stalled';
      // A line that is partly out is kept, so that the log is still JSON once the disk has room again.
      this.dropped += this.backlog.splice(this.written > 0 ? 1 : 0).length;
      this.backlogBytes = this.backlog[0]?.length ?? 0;
      return 'failed';
    }
  }
}

export function standardLogOutput(): LogOutput {
  const descriptor = nonBlockingStdout();
  const output = new LogOutput((bytes) => writeSync(descriptor, bytes));
  process.on('exit', () => output.flushAtExit());
  return output;
}

/**
 * Node makes a pipe or socket non-blocking when `process.stdout` is first used. But it leaves a terminal
 * blocking, and any process that shares a pipe can switch it back. Opened anew, they have a mode of their own.
 */
function nonBlockingStdout(): number {
  const { fd, isTTY } = process.stdout;
  if (!isTTY && !fstatSync(fd).isFIFO()) return fd;
  try {
    return openSync('/dev/stdout', constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    return fd;
  }
}
