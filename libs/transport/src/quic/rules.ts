/** What RFC 9250 asks of both ends. */

import { HEADER_OCTETS, OptionCode, RRType } from '@zonecut/wire';

/** §4.3 */
export const DoqCode = {
  NO_ERROR: 0,
  INTERNAL_ERROR: 1,
  PROTOCOL_ERROR: 2,
  REQUEST_CANCELLED: 3,
  EXCESSIVE_LOAD: 4,
  UNSPECIFIED_ERROR: 5,
} as const;

/** §4.1.1 */
export const FORBIDDEN_PORT = 53;

const LENGTH_OCTETS = 2;

/** Client-initiated bidirectional streams are 0, 4, 8 and so on (§4.2). */
export const STREAM_ID_STEP = 4;

const POINTER_BITS = 0xc0;

/** Ends the connection. The message is sent to the peer as the reason. */
export class DoqError extends Error {
  override readonly name = 'DoqError';

  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function protocolError(message: string): DoqError {
  return new DoqError(DoqCode.PROTOCOL_ERROR, message);
}

/** An unknown code counts as unspecified (§4.3.4). */
export function doqCodeName(code: number): string {
  return `DOQ_${Object.entries(DoqCode).find(([, known]) => known === code)?.[0] ?? 'UNSPECIFIED_ERROR'}`;
}

/** How long a stream that starts like this must be, as far as can be told yet. */
export function framedLength(stream: Buffer): number {
  return LENGTH_OCTETS + (stream.length < LENGTH_OCTETS ? 0 : stream.readUInt16BE());
}

/** The one message of a stream, once its FIN has come. Throws a `DoqError` for those of §4.3.3. */
export function messageOf(stream: Buffer, fin: boolean): Buffer | undefined {
  const expected = framedLength(stream);
  if (stream.length > expected) throw protocolError('more than one message on a stream');
  if (!fin) return undefined;
  if (stream.length < expected) throw protocolError('FIN before the end of the message');
  const message = stream.subarray(LENGTH_OCTETS);
  if (message.length < HEADER_OCTETS) throw protocolError('message is shorter than a header');
  if (message.readUInt16BE() !== 0) throw protocolError('message ID is not 0');
  if (hasKeepalive(message)) throw protocolError('message has the edns-tcp-keepalive option');
  return message;
}

/** One pass that follows no pointer. A malformed message is left for its reader to judge. */
export function hasKeepalive(message: Buffer): boolean {
  let offset = HEADER_OCTETS;
  for (let questions = message.readUInt16BE(4); questions > 0 && offset < message.length; questions--)
    offset = endOfName(message, offset) + 4;
  for (
    let left = message.readUInt16BE(6) + message.readUInt16BE(8) + message.readUInt16BE(10);
    left > 0;
    left--
  ) {
    const typeAt = endOfName(message, offset);
    const rdataAt = typeAt + 10;
    if (rdataAt > message.length) return false;
    offset = rdataAt + message.readUInt16BE(rdataAt - 2);
    if (message.readUInt16BE(typeAt) === RRType.OPT) return listsKeepalive(message.subarray(rdataAt, offset));
  }
  return false;
}

function endOfName(message: Buffer, start: number): number {
  for (let offset = start; ;) {
    const length = message[offset] ?? 0;
    if (length === 0) return offset + 1;
    if (length >= POINTER_BITS) return offset + 2;
    offset += length + 1;
  }
}

function listsKeepalive(options: Buffer): boolean {
  for (let offset = 0; offset + 4 <= options.length; offset += 4 + options.readUInt16BE(offset + 2))
    if (options.readUInt16BE(offset) === OptionCode.TCP_KEEPALIVE) return true;
  return false;
}
