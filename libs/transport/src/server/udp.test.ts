/** What a UDP listener promises, whichever way it reaches the kernel. */

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { exchangeUdp } from '../client/exchange.ts';
import { loadLibc } from '../linux/libc.ts';
import { NO_REPLY, type Responder } from './listener.ts';
import { listenUdp } from './udp-wildcard.ts';

const Manner = { NOW: 0, LATER: 1, NEVER: 2 };
const queryOf = (id: number, manner: number, size = 12) => {
  const query = Buffer.alloc(size);
  query.writeUInt16BE(id);
  query[3] = manner;
  return query;
};

/** Sends each query back with QR set and the client's address after it. */
const mirror: Responder = {
  respond(query, length, peer, reply) {
    const bytes = Uint8Array.of(...query.subarray(0, length), ...peer.address);
    bytes[2] = 0x80;
    if (query[3] === Manner.NEVER) return NO_REPLY;
    if (query[3] === Manner.LATER) return sleep(20, bytes);
    reply.set(bytes);
    return bytes.length;
  },
};

it('has the batched way on this host', async () => {
  expect(await loadLibc()).toBeDefined();
});

describe.each([true, false])('with native: %s', (native) => {
  async function listen(address: string, port = 0, responder = mirror) {
    const listener = await listenUdp({ address, port }, { responder, native, onError: expect.fail });
    let stopped;
    const stop = () => (stopped ??= listener.stop());
    onTestFinished(stop);
    return { port: listener.url.port, stop };
  }
  const ask = (address: string, port: number, query: Buffer) =>
    exchangeUdp({ address, port }, query, { timeoutMs: 20_000 });

  it.each([
    ['127.0.0.1', '127.0.0.1', '7f000001'],
    ['0.0.0.0', '127.0.0.1', '7f000001'],
    ['::1', '::1', '1'.padStart(32, '0')],
    ['::', '::1', '1'.padStart(32, '0')],
  ])('on %s, answers each of many clients, at once or later', async (bound, address, octets) => {
    const { port } = await listen(bound);
    const queries = Array.from({ length: 150 }, (_, id) => queryOf(id, id % 2, 12 + id));
    const replies = await Promise.all(queries.map((query) => ask(address, port, query)));
    expect(replies.map((reply) => Buffer.from(reply).toString('hex', 3))).toEqual(
      queries.map((query) => query.toString('hex', 3) + octets),
    );
  });

  it('sends nothing where no reply is due, and goes on', async () => {
    const { port } = await listen('127.0.0.1');
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    for (const query of [queryOf(1, Manner.NEVER), queryOf(2, Manner.NOW)])
      socket.send(query, port, '127.0.0.1');
    expect((await once(socket, 'message'))[0].readUInt16BE()).toBe(2);
  });

  it('sends what it owes before it stops', async () => {
    let stopping;
    const listener = await listen('127.0.0.1', 0, {
      respond(...args) {
        queueMicrotask(() => (stopping = listener.stop()));
        return mirror.respond(...args);
      },
    });
    expect(await ask('127.0.0.1', listener.port, queryOf(1, Manner.LATER))).toHaveLength(16);
    await stopping;
    await expect(ask('127.0.0.1', listener.port, queryOf(2, Manner.NOW))).rejects.toMatchObject({
      reason: 'refused',
    });
  });

  it('names the reason why it cannot bind', async () => {
    await expect(listen('0.0.0.0', (await listen('127.0.0.1')).port)).rejects.toMatchObject({
      code: 'EADDRINUSE',
    });
    await expect(listen('203.0.113.77')).rejects.toMatchObject({ code: 'EADDRNOTAVAIL' });
  });

  // The exchange's socket is connected, and so hears no other source.
  it.runIf(native)('replies from whichever address was asked (RFC 2181 §4.1)', async () => {
    const { port } = await listen('0.0.0.0');
    for (const manner of [Manner.NOW, Manner.LATER])
      expect(await ask('127.3.2.1', port, queryOf(1, manner))).toHaveLength(16);
  });
});
