/** Spans for work that is not a call on the bus. With tracing off, the work is simply done. */

import {
  type Context,
  ROOT_CONTEXT,
  type SpanOptions,
  SpanStatusCode,
  context,
  trace,
} from '@opentelemetry/api';
import { LRUCache } from 'lru-cache';
import { isTracingOn } from './tracing.ts';

/** Only work that is waiting has an entry. Forgetting one splits a trace in two, and loses nothing else. */
const MAX_HANDED_OVER = 10_000;

/** A rejection marks the span as failed. `parent` defaults to the active context. */
export function inSpan<T>(
  name: string,
  { parent, ...options }: SpanOptions & { readonly parent?: Context },
  work: () => Promise<T>,
): Promise<T> {
  if (!isTracingOn()) return work();
  return trace
    .getTracer('zonecut')
    .startActiveSpan(name, options, parent ?? context.active(), async (span) => {
      try {
        return await work();
      } catch (error) {
        span.setStatus({
          code: SpanStatusCode.ERROR,
          message: error instanceof Error ? error.message : String(error),
        });
        throw error;
      } finally {
        span.end();
      }
    });
}

/**
 * Carries a trace to a loop that finds its work in a database. The loop's own context is of no use: it is that of
 * whichever work happened to wake it.
 */
export class Handover {
  private readonly contexts = isTracingOn()
    ? new LRUCache<string, Context>({ max: MAX_HANDED_OVER })
    : undefined;

  /** Leaves the active context for whoever takes up the work of this key. */
  leave(key: string): void {
    this.contexts?.set(key, context.active());
  }

  /** With nothing left for this key, the work starts a trace. */
  take(key: string): Context {
    const left = this.contexts?.get(key);
    this.contexts?.delete(key);
    return left ?? ROOT_CONTEXT;
  }
}
