import type { Stoppable } from '@zonecut/bus';
import { type TroubleLog, openListeners, stopListeners } from '@zonecut/serving';
import { AddressSet, ConnectionTable, type JsonForm, type Responder } from '@zonecut/transport';
import { TextError } from '@zonecut/wire';

/** A sender needs one connection for a moment, and a resolver in this process needs the descriptors more. */
const CONNECTIONS = { total: 200, perClient: 10 };

/** RFC 7766 §6.2.3 asks for a few seconds. */
const IDLE_TIMEOUT_MS = 5000;

const NO_JSON: JsonForm = {
  toQuery() {
    throw new TextError('notifications have no JSON form');
  },
  fromReply: () => Promise.resolve(undefined),
};

export async function listenForNotify(
  urls: readonly string[],
  responder: Responder,
  trouble: TroubleLog,
): Promise<Stoppable> {
  const listeners = await openListeners('scanner.notify', urls, {
    responder,
    connections: new ConnectionTable({ ...CONNECTIONS, clients: new AddressSet(['0.0.0.0/0', '::/0']) }),
    credentials: undefined,
    json: NO_JSON,
    idleTimeoutMs: IDLE_TIMEOUT_MS,
    onError: (error) => trouble.warn(`a NOTIFY listener reports: ${error.message}`),
  });
  return { stop: () => stopListeners(listeners) };
}
