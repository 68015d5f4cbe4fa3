/** What the two ends of a thread's link offer each other. */

import type { Config } from '@zonecut/config';
import type { TraceIdentity } from '@zonecut/telemetry';
import type { RelayCall, RelayEvent } from './bus-bridge.ts';
import type { Briefing, Place, Worker } from './worker.ts';

export interface MainThread {
  readonly call: RelayCall;
  /** One line of JSON. */
  log(line: string): void;
  logQueries(entries: readonly Uint8Array[]): void;
}

export interface FurtherThread extends Worker {
  /** Comes first, and no other method but `hear` is called before it has resolved. */
  start(
    config: Config,
    place: Place,
    briefing: Briefing,
    logsQueries: boolean,
    tracesAs: TraceIdentity | undefined,
  ): Promise<void>;
  readonly hear: RelayEvent;
}
