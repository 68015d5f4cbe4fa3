/** Why a connection to a server ended, in the terms of our other transports. */

import { printable } from '@zonecut/wire';
import { TransportError } from '../client/transport-error.ts';
import type { Connection } from './binding.ts';
import { DoqError, doqCodeName } from './rules.ts';

/** A TLS alert is sent as this plus its number (RFC 9001 §4.8). */
const FIRST_TLS_ALERT = 0x100;

const TLS_ALERTS = new Map([
  [40, 'no common parameters'],
  [51, 'a signature is false'],
  [112, 'the server name is unknown'],
  [116, 'a client certificate is required'],
  [120, 'the server does not speak DoQ'],
]);

/** Enough for a sentence. */
const MAX_REASON_OCTETS = 100;

/** `error` is what we closed with, if we did. */
export function explainEnd(connection: Connection, error: Error | undefined): TransportError {
  if (error instanceof DoqError)
    return new TransportError('closed', `${doqCodeName(error.code)}: ${error.message}`);
  if (error) return new TransportError('local', `QUIC failed: ${error.message}`, { cause: error });
  if (connection.isTimedOut()) return new TransportError('timeout', 'connection timed out');

  const close = connection.peerError() ?? connection.localError();
  if (!close) return new TransportError('closed', 'connection closed, or QUIC version 1 is not spoken');
  const text = printable(Buffer.from(close.reason).toString('utf8', 0, MAX_REASON_OCTETS));
  const cause = close.isApp ? doqCodeName(close.errorCode) : transportErrorName(close.errorCode);
  return new TransportError('closed', `connection closed with ${cause}${text && `: ${text}`}`);
}

function transportErrorName(code: number): string {
  const alert = code - FIRST_TLS_ALERT;
  if (alert < 0 || alert > 0xff) return `QUIC error ${code}`;
  const meaning = TLS_ALERTS.get(alert);
  return `TLS alert ${alert}${meaning ? ` (${meaning})` : ''}`;
}
