import type { MessageType } from '@zonecut/contracts';
import { type Status, StatusError, messageOf } from '../status.ts';

export function encodePayload<T>(type: MessageType<T>, message: T, blame: Status): Uint8Array {
  try {
    return type.encode(message);
  } catch (error) {
    throw new StatusError(blame, `cannot encode the message: ${messageOf(error)}`);
  }
}

/**
 * Decodes a copy. Decoded `bytes` alias their input, and the input is a view of everything that the socket
 * read at once, which one cached record would otherwise keep alive.
 */
export function decodePayload<T>(type: MessageType<T>, payload: Uint8Array, blame: Status): T {
  try {
    return type.decode(Buffer.from(payload));
  } catch (error) {
    throw new StatusError(blame, `cannot decode the message: ${messageOf(error)}`);
  }
}
