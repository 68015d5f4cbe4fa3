import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { exchangeTcp, exchangeUdp as exchangeOnDgram, loadNativeExchange } from './exchange.ts';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const QUERY = hex('1234 0100 0000 0000 0000 0000');
const REPLY = hex('1234 8180 0000 0000 0000 0000');
const SERVFAIL = hex('1234 8182 0000 0000 0000 0000');
const OTHER_ID = hex('1235 8180 0000 0000 0000 0000');
const PATIENT = { timeoutMs: 20_000 };
const framed = (message: Buffer) => Buffer.concat([Buffer.of(0, message.length), message]);

async function udpServer(
  onQuery: (send: (reply: Buffer) => void, port: number) => void,
  address = '127.0.0.1',
) {
  const socket = createSocket(address === '::1' ? 'udp6' : 'udp4');
  socket.on('message', (_, from) => onQuery((reply) => socket.send(reply, from.port, address), from.port));
  await once(socket.bind(0, address), 'listening');
  onTestFinished(() => void socket.close());
  return { address, port: socket.address().port, socket };
}

async function tcpServer(onQuery: (socket: Socket, received: Buffer) => void) {
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on('error', () => socket.destroy()).once('data', (received) => onQuery(socket, received));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { address: '127.0.0.1', port: (server.address() as AddressInfo).port };
}

describe.each([
  ['node:dgram', exchangeOnDgram],
  ['native sockets', await loadNativeExchange()],
])('exchangeUdp on %s', (_way, exchangeUdp) => {
  it.each(['127.0.0.1', '::1'])('returns the reply from %s', async (address) => {
    const server = await udpServer((send) => send(REPLY), address);
    expect(await exchangeUdp(server, QUERY, PATIENT)).toEqual(REPLY);
  });

  it('waits past runts, other IDs, queries and replies that the caller turns down', async () => {
    const server = await udpServer((send) =>
      [hex('1234 81'), OTHER_ID, QUERY, SERVFAIL, REPLY].forEach(send),
    );
    const accept = (reply: Uint8Array) => !SERVFAIL.equals(reply);
    expect(await exchangeUdp(server, QUERY, { ...PATIENT, accept })).toEqual(REPLY);
  });

  it('does not hear a reply from another port', async () => {
    const other = await udpServer(() => undefined);
    const server = await udpServer((send, port) =>
      other.socket.send(SERVFAIL, port, '127.0.0.1', () => send(REPLY)),
    );
    expect(await exchangeUdp(server, QUERY, PATIENT)).toEqual(REPLY);
  });

  it('scatters its source ports (RFC 5452 §9.2)', async () => {
    const ports: number[] = [];
    const server = await udpServer((send, port) => {
      ports.push(port);
      send(REPLY);
    });
    for (let i = 0; i < 40; i++) await exchangeUdp(server, QUERY, PATIENT);
    const steps = ports.slice(1).map((port, i) => port - ports[i]!);
    expect(new Set(steps).size).toBeGreaterThan(30);
  });

  it('never takes what was sent to an earlier query for the reply to a later one', async () => {
    const chatty = await udpServer((send) => [REPLY, SERVFAIL, SERVFAIL, SERVFAIL].forEach(send));
    const honest = await udpServer((send) => send(REPLY));
    for (let round = 0; round < 20; round++) {
      await exchangeUdp(chatty, QUERY, PATIENT);
      const later = Array.from({ length: 1 + round }, () => exchangeUdp(honest, QUERY, PATIENT));
      expect(await Promise.all(later)).toEqual(later.map(() => REPLY));
    }
  });

  it('does not hear the port of an earlier query', async () => {
    let earlier = 0;
    const server = await udpServer((send, port) => {
      const stale = earlier && earlier !== port ? earlier : undefined;
      earlier = port;
      if (stale) server.socket.send(SERVFAIL, stale, server.address, () => send(REPLY));
      else send(REPLY);
    });
    for (let round = 0; round < 10; round++) expect(await exchangeUdp(server, QUERY, PATIENT)).toEqual(REPLY);
  });

  it('times out on silence', async () => {
    const server = await udpServer(() => undefined);
    await expect(exchangeUdp(server, QUERY, { timeoutMs: 20 })).rejects.toMatchObject({ reason: 'timeout' });
  });

  it('takes a reply that is waiting to be read when the time runs out', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const server = await udpServer((_send, port) =>
      server.socket.send(REPLY, port, server.address, () => setImmediate(() => vi.runAllTimers())),
    );
    expect(await exchangeUdp(server, QUERY, PATIENT)).toEqual(REPLY);
  });

  it('reports a port that does not take the query as refused', async () => {
    // Once connected elsewhere, our socket holds the port but the kernel rejects other senders.
    const server = await udpServer(() => undefined);
    server.socket.connect(server.port, server.address);
    await once(server.socket, 'connect');
    await expect(exchangeUdp(server, QUERY, PATIENT)).rejects.toMatchObject({ reason: 'refused' });
  });

  it('can be cancelled, before or during the wait', async () => {
    const controller = new AbortController();
    const server = await udpServer(() => controller.abort());
    const ask = () => exchangeUdp(server, QUERY, { ...PATIENT, signal: controller.signal });
    await expect(ask()).rejects.toMatchObject({ reason: 'cancelled' });
    await expect(ask()).rejects.toMatchObject({ reason: 'cancelled' });
  });

  it('rejects, rather than crashing, when the check on a reply throws', async () => {
    const server = await udpServer((send) => send(REPLY));
    const accept = () => {
      throw new Error('bug');
    };
    await expect(exchangeUdp(server, QUERY, { ...PATIENT, accept })).rejects.toMatchObject({
      reason: 'local',
    });
  });
});

describe('exchangeTcp', () => {
  it('sends the length with the query, and reads a reply that comes an octet at a time', async () => {
    let query;
    const server = await tcpServer(async (socket, received) => {
      query = received;
      for (const octet of Buffer.concat([framed(OTHER_ID), framed(REPLY)])) {
        socket.write(Buffer.of(octet));
        await sleep(1);
      }
    });
    expect(await exchangeTcp(server, QUERY, PATIENT)).toEqual(REPLY);
    expect(query).toEqual(framed(QUERY));
  });

  it.each([
    ['closes in mid-reply', (socket: Socket) => socket.end(framed(REPLY).subarray(0, 7))],
    ['resets the connection', (socket: Socket) => socket.resetAndDestroy()],
  ])('reports a server that %s as closed', async (_, misbehave) => {
    const server = await tcpServer(misbehave);
    await expect(exchangeTcp(server, QUERY, PATIENT)).rejects.toMatchObject({ reason: 'closed' });
  });

  it('times out although octets keep trickling in', async () => {
    const server = await tcpServer((socket) => {
      const trickle = setInterval(() => socket.write(Buffer.of(0xff)), 5);
      socket.on('close', () => clearInterval(trickle));
    });
    await expect(exchangeTcp(server, QUERY, { timeoutMs: 60 })).rejects.toMatchObject({ reason: 'timeout' });
  });
});
