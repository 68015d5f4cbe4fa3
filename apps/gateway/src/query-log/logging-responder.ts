/** Stands in front of the responder only if there is a query log, so that without one a query pays nothing. */

import { NO_REPLY, type Outcome, type Peer, type Responder } from '@zonecut/transport';
import type { Exchange } from './exchange.ts';

export class LoggingResponder implements Responder {
  constructor(
    private readonly responder: Responder,
    private readonly counters: { readonly hits: number },
    private readonly record: (exchange: Exchange) => void,
  ) {}

  respond(bytes: Uint8Array, length: number, peer: Peer, buffer: Uint8Array): Outcome {
    const receivedAt = Date.now();
    const start = performance.now();
    const { hits } = this.counters;
    const outcome = this.responder.respond(bytes, length, peer, buffer);
    const query = bytes.subarray(0, length);
    if (typeof outcome === 'number') {
      const reply = outcome === NO_REPLY ? undefined : buffer.subarray(0, outcome);
      const isHit = this.counters.hits > hits;
      this.record({ peer, query, reply, receivedAt, elapsedMs: performance.now() - start, isHit });
      return outcome;
    }
    const kept = { peer: { ...peer, address: Uint8Array.from(peer.address) }, query: Uint8Array.from(query) };
    return outcome.then((reply) => {
      this.record({ ...kept, reply, receivedAt, elapsedMs: performance.now() - start, isHit: false });
      return reply;
    });
  }
}
