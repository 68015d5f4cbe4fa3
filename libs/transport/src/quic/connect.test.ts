import { X509Certificate, createHmac, randomBytes } from 'node:crypto';
import { Socket } from 'node:dgram';
import { QUICServer, events } from '@matrixai/quic';
import { claimPort, createAuthority } from '@zonecut/lab';
import { decodeMessage } from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  INTERNAL_ERROR,
  KEEPALIVE,
  NO_ERROR,
  PATIENT,
  PROTOCOL_ERROR,
  connect,
  fakeClock,
  nameIn,
  padding,
  pemOf,
  queryFor,
  replyTo,
  startListener,
} from '../../test/quic/fixtures.ts';
import { startImpostor } from '../../test/quic/impostor.ts';
import { Read, Write, openSocket, rawServer, until } from '../../test/quic/raw-peer.ts';
import { frame } from '../framing.ts';

const WWW = queryFor('www.example.');
const REPLY = frame(replyTo(WWW));

const failure = (reason, text = '') => ({
  name: 'TransportError',
  reason,
  message: expect.stringContaining(text),
});

let authority, credentials;
beforeAll(async () => {
  authority = await createAuthority();
  const issuer = await authority.issue({ ca: true });
  credentials = await pemOf(await authority.issue({ names: ['dns.example'], issuer }));
});
afterAll(() => authority.stop());

/** A server that has the query in hand, and what the client makes of its next move. */
async function askRawServer(options = PATIENT, settings = {}) {
  const server = await rawServer(credentials, settings);
  const connection = await connect(server);
  const outcome = connection.exchange(WWW, options).catch((error) => error);
  await server.message(0);
  return { server, connection, outcome };
}

async function exchangeOnStream(id, server, connection) {
  const reply = connection.exchange(WWW, PATIENT);
  await server.message(id);
  server.send(id, REPLY);
  expect(await reply).toEqual(REPLY.subarray(2));
}

describe('the handshake', () => {
  it('names the server, leaves from the chosen address, and yields the chain', async () => {
    const server = await rawServer(credentials);
    const { certificates } = await connect(server, { serverName: 'dns.example', localAddress: '127.0.0.9' });
    const chain = credentials.cert.split(/(?=-----BEGIN)/).map((pem) => new X509Certificate(pem).raw);
    expect(certificates).toEqual([chain[0], chain[1]]);
    expect(server.connection.serverName()).toBe('dns.example');
    expect(server.remote.address).toBe('127.0.0.9');
  });

  it('fails with a server that shows a certificate but lacks its key', async () => {
    expect((await connect(await startImpostor(credentials))).certificates).toHaveLength(1);
    const { key } = await pemOf(await authority.issue({}));
    await expect(connect(await startImpostor({ ...credentials, key }))).rejects.toMatchObject(
      failure('closed', 'TLS alert 51'),
    );
  });

  it('says why it failed', async () => {
    const fails = (server, options, ...expected) =>
      expect(connect(server, options)).rejects.toMatchObject(failure(...expected));
    const silent = (await openSocket()).address();
    await fails(silent, { timeoutMs: 50 }, 'timeout', 'no handshake in 50 ms');
    await fails(silent, { localAddress: '203.0.113.1' }, 'unreachable', 'no local address');
    await fails({ address: '127.0.0.1', port: await claimPort() }, {}, 'refused');
    await fails({ address: '127.0.0.1', port: 53 }, {}, 'unreachable', 'port 53');
    await fails({ address: 'localhost', port: 853 }, {}, 'unreachable', 'not an IP address');
    await fails(
      await rawServer(credentials, { applicationProtos: ['h3'] }),
      {},
      'closed',
      'does not speak DoQ',
    );
  });
});

describe('exchanges', () => {
  it("work against the package's own server", async () => {
    const sign = async (key, data) =>
      new Uint8Array(createHmac('sha256', Buffer.from(key)).update(Buffer.from(data)).digest()).buffer;
    const verify = async (key, data, mac) => Buffer.from(await sign(key, data)).equals(Buffer.from(mac));
    const logger = { getChild: () => logger, debug() {}, info() {}, warn() {} };
    const server = new QUICServer({
      crypto: { key: randomBytes(32), ops: { sign, verify } },
      config: { ...credentials, applicationProtos: ['doq'] },
      logger,
    });
    server.addEventListener(events.EventQUICServerConnection.name, ({ detail: connection }) =>
      connection.addEventListener(events.EventQUICConnectionStream.name, async ({ detail: stream }) => {
        const query = Buffer.from(await new Response(stream.readable).arrayBuffer()).subarray(2);
        await ReadableStream.from([frame(replyTo(query))]).pipeTo(stream.writable);
      }),
    );
    await server.start({ host: '127.0.0.1' });
    onTestFinished(() => server.stop({ force: true }));

    const connection = await connect({ address: server.host, port: server.port });
    for (const query of [WWW, queryFor('big.example.')])
      expect(await connection.exchange(query, PATIENT)).toEqual(replyTo(query));
  });

  it('take the next stream, with ID 0 and FIN, and give the ID back (§4.2)', async () => {
    const { server, connection } = await askRawServer();
    const reply = connection.exchange(queryFor('www.example.', { id: 77 }), PATIENT);
    expect(await server.message(4)).toEqual(WWW);
    server.send(4, REPLY);
    expect(decodeMessage(await reply).id).toBe(77);
  });

  it('share one connection, and wait for streams when there are too many (§5.5.1)', async () => {
    const connection = await connect(await startListener(credentials));
    const names = Array.from(
      { length: 2000 },
      (_, index) => `${index % 400 ? 'www' : 'big'}${index}.example.`,
    );
    const replies = names.map((name) => connection.exchange(queryFor(name), PATIENT));
    await expect(connection.exchange(WWW, PATIENT)).rejects.toMatchObject(failure('local', '2000 queries'));
    expect((await Promise.all(replies)).map(nameIn)).toEqual(names);
  });

  it('never carry edns-tcp-keepalive (§5.5.2)', async () => {
    const { connection } = await askRawServer();
    await expect(connection.exchange(queryFor('www.example.', KEEPALIVE), PATIENT)).rejects.toMatchObject(
      failure('local'),
    );
  });

  it('are cancelled when they time out, and the connection goes on (§4.3.1)', async () => {
    const { server, connection, outcome } = await askRawServer(
      { timeoutMs: 300 },
      { initialMaxStreamsBidi: 1 },
    );
    expect(await outcome).toMatchObject(failure('timeout', 'no reply in 300 ms'));
    // The server grants a second stream only once the first has been stopped.
    await exchangeOnStream(4, server, connection);
  });

  it.each([
    [INTERNAL_ERROR, 'DOQ_INTERNAL_ERROR'],
    [0xd098ea5e, 'DOQ_UNSPECIFIED_ERROR'],
  ])('fail alone when the server resets their stream with %d (§4.3.2, §4.3.4)', async (code, name) => {
    const { server, connection, outcome } = await askRawServer();
    server.connection.streamShutdown(0, Write, code);
    expect(await outcome).toMatchObject(failure('closed', name));
    await exchangeOnStream(4, server, connection);
  });
});

describe('a protocol error closes the connection (RFC 9250 §4.3.3)', () => {
  it.each([
    ['message ID is not 0', 0, frame(replyTo(WWW, { id: 1 }))],
    ['FIN before the end of the message', 0, REPLY.subarray(0, -1)],
    ['FIN before the end of the message', 0, Buffer.alloc(0)],
    ['more than one message on a stream', 0, Buffer.concat([REPLY, REPLY])],
    ['message has the edns-tcp-keepalive option', 0, frame(replyTo(WWW, KEEPALIVE))],
    ['message is not a response', 0, frame(WWW)],
    ['only a client may open streams, and only two-way ones', 1, REPLY],
    ['only a client may open streams, and only two-way ones', 3, REPLY],
  ])('%s', async (reason, id, octets) => {
    const { server, outcome } = await askRawServer();
    server.send(id, octets);
    expect(await outcome).toMatchObject(failure('closed', `DOQ_PROTOCOL_ERROR: ${reason}`));
    expect(await server.closure()).toEqual({ doq: PROTOCOL_ERROR, reason });
  });

  it('no FIN after a response', async () => {
    fakeClock('setTimeout', 'clearTimeout');
    const { server, connection } = await askRawServer();
    server.send(0, REPLY, false);
    await exchangeOnStream(4, server, connection);
    vi.advanceTimersByTime(PATIENT.timeoutMs);
    expect(await server.closure()).toEqual({ doq: PROTOCOL_ERROR, reason: 'no FIN after a response' });
  });

  it.each([
    ['has left', {}],
    ['is held back', { initialMaxStreamDataBidiRemote: 10 }],
  ])('STOP_SENDING for a query that %s', async (_, settings) => {
    const server = await rawServer(credentials, settings);
    // quiche stops only a stream whose FIN it has not seen.
    server.reads = false;
    server.loses = () => server.connection?.streamReadable(0);
    const connection = await connect(server);
    await until(() => server.connection.isEstablished());
    const outcome = connection
      .exchange(queryFor('www.example.', padding(3000)), PATIENT)
      .catch((error) => error);
    await until(() => server.connection.streamReadable(0));
    server.connection.streamShutdown(0, Read, NO_ERROR);
    expect(await outcome).toMatchObject(failure('closed', 'DOQ_PROTOCOL_ERROR: STOP_SENDING'));
  });
});

describe('the end of a connection (§4.4)', () => {
  it('is told to the server, and cancels exchanges', async () => {
    const { server, connection, outcome } = await askRawServer();
    connection.close();
    expect(await outcome).toMatchObject(failure('cancelled'));
    expect(await server.closure()).toMatchObject({ doq: NO_ERROR });
    await expect(connection.exchange(WWW, PATIENT)).rejects.toMatchObject(failure('closed'));
  });

  it('takes one datagram, even straight after the handshake', async () => {
    const connection = await connect(await rawServer(credentials));
    const send = vi.spyOn(Socket.prototype, 'send');
    onTestFinished(() => send.mockRestore());
    connection.close();
    expect(send).toHaveBeenCalledOnce();
  });

  it("is reported with the server's reason, as harmless text", async () => {
    const { server, connection, outcome } = await askRawServer();
    server.connection.close(true, 4, Buffer.from('busy\x1b[2J'));
    expect(await connection.closed).toMatchObject(failure('closed', 'DOQ_EXCESSIVE_LOAD: busy'));
    expect((await outcome).message).not.toContain('\x1b');
  });

  it("comes before the server's idle timeout", async () => {
    fakeClock('performance');
    const server = await rawServer(credentials, { maxIdleTimeout: 20_000 });
    const connection = await connect(server);
    await exchangeOnStream(0, server, connection);
    server.socket.removeAllListeners('message');
    server.connection = undefined;
    await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    vi.advanceTimersByTime(19_000);
    expect(await connection.closed).toMatchObject(failure('closed', 'DOQ_NO_ERROR: idle'));
  });

  it('comes early when the server no longer acknowledges anything', async () => {
    fakeClock('setInterval', 'clearInterval');
    const { outcome } = await askRawServer();
    vi.advanceTimersByTime(5000);
    expect(await outcome).toMatchObject(failure('timeout', 'fallen silent'));
  });
});
