import { readFile } from 'node:fs/promises';
import { type Certificate, duringTest } from '@zonecut/lab';
import { Flag, Name, RRClass, RRType, createMessage, decodeMessage, encodeMessage } from '@zonecut/wire';
import { expect, onTestFinished, vi } from 'vitest';
import { AddressSet, ConnectionTable, NO_REPLY, connectQuic, listenQuic } from '../../src/index.ts';

export const PATIENT = { timeoutMs: 30_000 };

/** RFC 9250 §4.3 */
export const [NO_ERROR, INTERNAL_ERROR, PROTOCOL_ERROR, REQUEST_CANCELLED, EXCESSIVE_LOAD] = [0, 1, 2, 3, 4];

/** RFC 7828 §3.1 */
export const KEEPALIVE = {
  edns: { udpSize: 1232, version: 0, flags: 0, options: [{ code: 11, data: Buffer.alloc(0) }] },
};

/** Only these parts of the clock stand still, and quiche's own runs on. */
export function fakeClock(...toFake) {
  vi.useFakeTimers({ toFake });
  onTestFinished(() => void vi.useRealTimers());
}

/** Brings a query to about this size. */
export const padding = (octets) => ({
  edns: { ...KEEPALIVE.edns, options: [{ code: 12, data: Buffer.alloc(octets) }] },
});

export async function pemOf({ certFile, keyFile }: Certificate) {
  return { cert: await readFile(certFile, 'utf8'), key: await readFile(keyFile, 'utf8') };
}

export function queryFor(name: string, fields = {}) {
  const questions = [{ name: Name.parse(name), type: RRType.A, class: RRClass.IN }];
  return encodeMessage(createMessage({ questions, ...fields }));
}

export const nameIn = (message: Uint8Array) => decodeMessage(message).questions[0].name.toString();

/** One address, or 64,000 octets of them for a name that starts with `big`. */
export function replyTo(query: Uint8Array, fields = {}) {
  const { id, questions } = decodeMessage(query);
  const record = { ...questions[0], ttl: 60, rdata: Uint8Array.of(192, 0, 2, 1) };
  const answer = Array(nameIn(query).startsWith('big') ? 4000 : 1).fill(record);
  return encodeMessage(
    createMessage({ id, flags: Flag.QR | Flag.RD | Flag.RA, questions, answer, ...fields }),
  );
}

/** Names that start with `held` are answered when the test calls `release`. */
export async function startListener(credentials, { address = '127.0.0.1', total = 1000, ...options } = {}) {
  const asked = [];
  const held = [];
  const responder = {
    respond(bytes, length, peer, buffer) {
      const query = bytes.subarray(0, length);
      if (decodeMessage(query).flags & Flag.QR) return NO_REPLY;
      asked.push({ name: nameIn(query), protocol: peer.protocol, address: [...peer.address] });
      const reply = replyTo(query);
      if (nameIn(query).startsWith('held')) return new Promise((resolve) => held.push(() => resolve(reply)));
      buffer.set(reply);
      return reply.length;
    },
  };
  const clients = new AddressSet(['127.0.0.0/8', '::1/128']);
  const connections = new ConnectionTable({ total, perClient: total, clients });
  const onError = vi.fn();
  const settings = { responder, connections, onError, credentials, idleTimeoutMs: 60_000, ...options };
  const listener = await listenQuic({ address, port: 0 }, settings);
  const release = () => held.splice(0).forEach((answer) => answer());
  let stopped;
  const stop = () => (stopped ??= listener.stop());
  onTestFinished(() => {
    expect(onError.mock.calls).toEqual([]);
    expect(connections.size).toBe(0);
  });
  await duringTest(Promise.resolve({ stop: () => (release(), stop()) }));
  return { ...listener.url, renew: listener.renew, stop, asked, release, connections };
}

export async function connect(server, options = {}) {
  const connection = await connectQuic(server, { ...PATIENT, ...options });
  onTestFinished(() => connection.close());
  return connection;
}
