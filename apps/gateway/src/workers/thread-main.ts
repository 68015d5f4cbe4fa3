/** What a further thread runs: a worker whose bus, log and query log are the main thread's. */

import { parentPort } from 'node:worker_threads';
import { TroubleLog } from '@zonecut/serving';
import { type Tracing, createLog, silentTelemetry, startTracing } from '@zonecut/telemetry';
import { LogRelay } from '../query-log/relay.ts';
import { type RelayEvent, bridgeBus } from './bus-bridge.ts';
import { Link } from './link.ts';
import type { FurtherThread, MainThread } from './protocol.ts';
import { type Worker, startWorker } from './worker.ts';

export function runGatewayThread(): void {
  if (!parentPort) throw new Error('the main thread cannot be a further one');
  let worker: Worker;
  let tracing: Tracing | undefined;
  let queryLog: LogRelay | undefined;
  // An event that comes before the start concerns no answer that is held here.
  let hear: RelayEvent | undefined;

  const main: Link<MainThread> = new Link(parentPort, {
    async start(config, place, briefing, logsQueries, tracesAs) {
      const log = createLog(config.log.level, { write: (line) => void main.call('log', line) });
      tracing = tracesAs && (await startTracing({ ...tracesAs, log }));
      const bridge = await bridgeBus((...call) => main.call('call', ...call), log);
      hear = bridge.hear;
      if (logsQueries) {
        const send = (entries: Uint8Array[]): Promise<void> => main.call('logQueries', entries);
        queryLog = new LogRelay(send, config.gateway.queryLog.bufferBytes, new TroubleLog(log));
      }
      // Metrics leave by `read`, not through a meter.
      const telemetry = { ...silentTelemetry(), log };
      worker = await startWorker({ config, bus: bridge.bus, telemetry }, place, briefing, queryLog);
    },
    hear: (subject, event) => hear?.(subject, event),
    install: (policy) => worker.install(policy),
    renew: (credentials) => worker.renew(credentials),
    read: async () => ({ ...(await worker.read()), query_log_entries: queryLog?.entries }),
    async stop() {
      await worker.stop();
      await queryLog?.drained();
      await tracing?.stop();
    },
  } satisfies FurtherThread);
}
