/** The parent by AXFR (RFC 5936). */

import { ConfigError } from '@zonecut/config';
import {
  type Endpoint,
  FrameReader,
  TransportError,
  dialTcp,
  formatEndpoint,
  frame,
} from '@zonecut/transport';
import {
  Flag,
  Opcode,
  RRClass,
  RRType,
  Rcode,
  WireError,
  createMessage,
  decodeMessage,
  encodeMessage,
  isDataError,
  rcodeName,
  sameBytes,
  canonicalRdata,
  type Message,
  type Name,
  type ResourceRecord,
} from '@zonecut/wire';
import { randomInt } from 'node:crypto';
import { addAbortSignal } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type KeySettings, loadKey } from '../tsig/key.ts';
import { SignedTransaction, TsigError } from '../tsig/transaction.ts';
import type { ParentSource } from './source.ts';

/** A server that is preparing a large zone pauses for less than this. */
const SILENCE_MS = 60_000;

/** Twice the records of the largest zone there is. A server that never ends must not fill the disk. */
const MAX_RECORDS = 1_000_000_000;

export interface TransferSettings {
  readonly server: Endpoint;
  readonly key: KeySettings;
  /** In seconds, for all of it. */
  readonly timeout: number;
}

export function transferSource(origin: Name, settings: TransferSettings): ParentSource {
  const description = `AXFR of ${origin.toString()} from ${formatEndpoint(settings.server)}`;
  return {
    description,
    async read(take, signal) {
      const deadline = AbortSignal.timeout(Math.round(settings.timeout * 1000));
      try {
        await transfer(origin, settings, take, signal ? AbortSignal.any([signal, deadline]) : deadline);
        return origin;
      } catch (cause) {
        signal?.throwIfAborted();
        if (deadline.aborted)
          throw new ConfigError(
            `${description}: took more than scanner.transfer.timeout, ${settings.timeout} s`,
          );
        throw isTransferFailure(cause)
          ? new ConfigError(`${description}: ${cause.message}`, { cause })
          : cause;
      }
    },
  };
}

function isTransferFailure(error: unknown): error is Error {
  const isSocketError = error instanceof Error && 'syscall' in error;
  return isDataError(error) || error instanceof TsigError || error instanceof TransportError || isSocketError;
}

async function transfer(
  origin: Name,
  settings: TransferSettings,
  take: (record: ResourceRecord) => void,
  signal: AbortSignal,
): Promise<void> {
  const questions = [{ name: origin, type: RRType.AXFR, class: RRClass.IN }];
  const query = createMessage({ id: randomInt(0x10000), questions });
  const key = await loadKey(settings.key, 'scanner.transfer.key');
  const signed = key && new SignedTransaction(key, query);
  let soa: ResourceRecord | undefined;
  let count = 0;

  for await (const wire of replies(settings.server, signed?.request ?? encodeMessage(query), signal)) {
    const message = signed ? signed.verify(wire) : decodeMessage(wire);
    checkHeader(query, message);
    for (const record of message.answer) {
      if (soa && record.type === RRType.SOA) {
        if (!isSameSoa(soa, record) || record !== message.answer.at(-1))
          throw new WireError('it does not end with the SOA record that it began with');
        signed?.finish();
        return;
      }
      soa ??= record;
      if (soa.type !== RRType.SOA || !soa.name.equals(origin))
        throw new WireError("it does not begin with the zone's SOA record");
      if (++count > MAX_RECORDS) throw new WireError(`it has more than ${MAX_RECORDS} records`);
      take(record);
    }
  }
  throw new WireError(`the server closed the connection after ${count} records, before the end`);
}

/** RFC 5936 §2.2.1. */
function checkHeader(query: Message, { id, opcode, flags, rcode }: Message): void {
  if (id !== query.id || opcode !== Opcode.QUERY || (flags & (Flag.QR | Flag.TC)) !== Flag.QR)
    throw new WireError('a message is not a reply to the request');
  if (rcode !== Rcode.NOERROR)
    throw new WireError(
      `the server says ${rcodeName(rcode)}; does it have the zone, and allow us to transfer it?`,
    );
}

function isSameSoa(a: ResourceRecord, b: ResourceRecord): boolean {
  return a.name.equals(b.name) && sameBytes(canonicalRdata(a.type, a.rdata), canonicalRdata(b.type, b.rdata));
}

/** Reads no faster than the messages are taken. */
async function* replies(server: Endpoint, request: Uint8Array, signal: AbortSignal): AsyncGenerator<Buffer> {
  const socket = addAbortSignal(signal, await dialTcp(server, { timeoutMs: SILENCE_MS }));
  socket.setTimeout(SILENCE_MS, () =>
    socket.destroy(new TransportError('timeout', `the server was silent for ${SILENCE_MS / 1000} s`)),
  );
  socket.write(frame(request));
  const frames = new FrameReader();
  for await (const chunk of socket) {
    frames.push(chunk as Buffer);
    for (let message = frames.next(); message; message = frames.next()) {
      yield message;
      await nextTurn();
    }
  }
}
