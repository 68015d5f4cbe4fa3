/**
 * Node keeps a session's streams in a `Map`. A busy `Map` leaves a trail of its earlier tables, which holds every
 * stream that was ever in them until a full collection. Under load that takes several of them a second.
 * Putting a copy in the map's place ends the trail.
 */

import type { Http2Session } from 'node:http2';
import { isMap } from 'node:util/types';

/** Far fewer than arrive between two young collections. */
const STREAMS_PER_COPY = 128;

interface SessionState {
  streams: Map<number, unknown>;
}

/** Returns what to call for each new stream, or undefined if this Node keeps its streams in some other way. */
export function streamTableRenewal(session: Http2Session): (() => void) | undefined {
  const key = Object.getOwnPropertySymbols(session).find(({ description }) => description === 'state');
  const state: unknown = key && Reflect.get(session, key);
  if (!hasStreams(state)) return undefined;
  // It is a subclass, of Node's own.
  const Table = state.streams.constructor as MapConstructor;
  let count = 0;
  return () => {
    if (++count % STREAMS_PER_COPY === 0) state.streams = new Table(state.streams);
  };
}

function hasStreams(state: unknown): state is SessionState {
  return state instanceof Object && 'streams' in state && isMap(state.streams);
}
