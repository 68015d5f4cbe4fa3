/**
 * Node gives each header's value native memory that only a full collection frees, and tells V8 of a quarter of it.
 * Cache hits leave nothing else to make V8 start one, so that memory would grow to the size of the whole heap.
 */

import { getHeapStatistics } from 'node:v8';

/** Measured, for a GET with the usual headers. */
const BYTES_PER_STREAM = 480;

/** A collection takes time in line with the heap, so at a fixed share it costs each request the same. */
const SHARE_OF_HEAP = 0.15;

const STREAMS_PER_LOOK = 4096;

/** V8 starts a concurrent collection when it is told of this much native memory. Untouched, it takes no pages. */
const PRESSURE_BYTES = 65 * 1024 ** 2;

let streams = 0;

/** Call for each HTTP/2 stream. */
export function countHeaderGarbage(): void {
  if (++streams % STREAMS_PER_LOOK !== 0) return;
  if (streams * BYTES_PER_STREAM < getHeapStatistics().used_heap_size * SHARE_OF_HEAP) return;
  streams = 0;
  Buffer.allocUnsafeSlow(PRESSURE_BYTES);
}
