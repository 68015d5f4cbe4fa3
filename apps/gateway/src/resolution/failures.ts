/** Why the gateway has no answer from an iterator, in words for the client. */

import { Status, StatusError } from '@zonecut/bus';
import { Ede, type ExtendedError } from '@zonecut/wire';
import { CALL_TIMEOUT_MS } from './call.ts';

export const FAILURES = {
  'client-limit': { code: Ede.OTHER, text: 'overloaded: too many queries from this client are waiting' },
  'total-limit': { code: Ede.OTHER, text: 'overloaded: too many queries are waiting' },
  'iterator-busy': { code: Ede.OTHER, text: 'overloaded: the iterator is shedding queries' },
  'no-iterator': { code: Ede.NOT_READY, text: 'no iterator is running' },
  'bus-down': { code: Ede.NETWORK_ERROR, text: 'the gateway is cut off from the bus' },
  deadline: { code: Ede.OTHER, text: `no iterator answered within ${CALL_TIMEOUT_MS / 1000} s` },
  internal: { code: Ede.OTHER, text: "internal error; see the resolver's log" },
} as const satisfies Record<string, ExtendedError>;

export type Failure = keyof typeof FAILURES;

export function classify(error: unknown, busConnected: boolean): Failure {
  switch (error instanceof StatusError ? error.status : undefined) {
    case Status.RESOURCE_EXHAUSTED:
      return 'iterator-busy';
    case Status.UNAVAILABLE:
      return busConnected ? 'no-iterator' : 'bus-down';
    case Status.DEADLINE_EXCEEDED:
      return busConnected ? 'deadline' : 'bus-down';
    default:
      return 'internal';
  }
}

/** An iterator that sheds a query says which limit was reached, and for which zone. */
export function reasonFor(failure: Failure, error: unknown): ExtendedError {
  const isExplained = failure === 'iterator-busy' && error instanceof StatusError;
  return isExplained ? { code: Ede.OTHER, text: `overloaded: ${error.message}` } : FAILURES[failure];
}
