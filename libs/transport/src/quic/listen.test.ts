import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createAuthority, runTool } from '@zonecut/lab';
import { Flag } from '@zonecut/wire';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import {
  EXCESSIVE_LOAD,
  KEEPALIVE,
  NO_ERROR,
  PATIENT,
  PROTOCOL_ERROR,
  REQUEST_CANCELLED,
  connect,
  fakeClock,
  nameIn,
  padding,
  pemOf,
  queryFor,
  replyTo,
  startListener,
} from '../../test/quic/fixtures.ts';
import { Read, Write, beginRawClient, openSocket, rawClient, until } from '../../test/quic/raw-peer.ts';
import { frame } from '../framing.ts';
import { listenQuic } from './listen.ts';

const WWW = frame(queryFor('www.example.'));
const HELD = frame(queryFor('held.example.'));
const streamIds = (count, first = 0) => Array.from({ length: count }, (_, index) => 4 * (first + index));

let authority, credentials;
beforeAll(async () => {
  authority = await createAuthority();
  credentials = await pemOf(await authority.issue({ names: ['dns.example'] }));
});
afterAll(() => authority.stop());

function kdig({ address, port }, ...args) {
  const trust = [`+tls-ca=${authority.caFile}`, '+tls-hostname=dns.example'];
  return runTool('kdig', [`@${address}`, '-p', String(port), '+timeout=30', ...trust, ...args, '+quic']);
}

describe('kdig', () => {
  it.each([
    ['127.0.0.1', [127, 0, 0, 1]],
    ['::1', [...Array(15).fill(0), 1]],
  ])('is answered on %s', async (address, octets) => {
    const server = await startListener(credentials, { address });
    const output = await kdig(server, 'www.example.');
    expect(output).toMatch(/QUIC session \(QUICv1\)-\(TLS1\.3\)/);
    expect(output).toMatch(/status: NOERROR; id: 0\n[^]*\tA\t192\.0\.2\.1/);
    expect(server.asked).toEqual([{ name: 'www.example.', protocol: 'quic', address: octets }]);
  });

  it('gets a reply of many packets', async () => {
    expect(await kdig(await startListener(credentials), 'big.example.')).toContain('ANSWER: 4000');
  });
});

describe('a protocol error closes the connection (RFC 9250 §4.3.3)', () => {
  it.each([
    ['message ID is not 0', 0, frame(queryFor('www.example.', { id: 1 }))],
    ['FIN before the end of the message', 0, WWW.subarray(0, -1)],
    ['FIN before the end of the message', 0, WWW.subarray(0, 1)],
    ['more than one message on a stream', 0, Buffer.concat([WWW, WWW])],
    ['message has the edns-tcp-keepalive option', 0, frame(queryFor('www.example.', KEEPALIVE))],
    ['message is shorter than a header', 0, frame(Buffer.alloc(11))],
    ['message is not a query', 0, frame(queryFor('www.example.', { flags: Flag.QR }))],
    ['only a client may open streams, and only two-way ones', 2, WWW],
  ])('%s', async (reason, id, octets) => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(id, octets);
    expect(await client.closure()).toEqual({ doq: PROTOCOL_ERROR, reason });
    expect(server.asked).toEqual([]);
  });

  it('a stream that never finishes', async () => {
    fakeClock('performance');
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(0, WWW);
    await client.message(0);
    client.send(4, HELD, false);
    client.send(8, WWW);
    await client.message(8);
    vi.advanceTimersByTime(60_001);
    expect(await client.closure()).toEqual({ doq: PROTOCOL_ERROR, reason: 'no FIN on a stream' });
    expect(server.asked).toHaveLength(2);
  });
});

describe('streams', () => {
  it('are answered out of order, and may come an octet at a time (§5.6)', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(0, HELD);
    for (const octet of WWW) await client.sendAll(4, Buffer.of(octet), false);
    client.send(4, Buffer.alloc(0));
    expect(await client.message(4)).toEqual(replyTo(WWW.subarray(2)));
    expect(client.data.has(0)).toBe(false);
    server.release();
    expect(nameIn(await client.message(0))).toBe('held.example.');
  });

  it('are reset, and not answered, when the client cancels (§4.3.1)', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(0, WWW, false);
    client.connection.streamShutdown(0, Write, REQUEST_CANCELLED);
    await until(() => client.resets.has(0));
    expect(client.resets.get(0)).toBe(REQUEST_CANCELLED);

    client.connection.streamSend(4, WWW, true);
    client.connection.streamShutdown(4, Read, REQUEST_CANCELLED);
    client.send(8, HELD);
    await until(() => server.asked.length > 0);
    client.connection.streamShutdown(8, Read, 0xd098ea5e);
    client.send(12, frame(queryFor('next.example.')));
    await client.message(12);
    server.release();
    client.send(16, frame(queryFor('last.example.')));
    await client.message(16);
    expect(server.asked.map(({ name }) => name)).toEqual(['held.example.', 'next.example.', 'last.example.']);
  });

  it('are granted a hundred at a time', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    for (const id of streamIds(100)) await client.sendAll(id, HELD);
    await until(() => server.asked.length === 100);
    expect(() => client.send(400, WWW)).toThrow('StreamLimit');
    server.release();
    await until(() => client.connection.peerStreamsLeftBidi() > 0);
    client.send(400, WWW);
    expect(nameIn(await client.message(400))).toBe('www.example.');
  });

  it('cannot be cancelled to pile up work', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    for (let round = 0; round < 9; round++) {
      await until(() => client.connection.peerStreamsLeftBidi() >= 50);
      for (const id of streamIds(50, 50 * round)) await client.sendAll(id, HELD);
      await until(() => server.asked.length === Math.min(400, 50 * (round + 1)));
      if (round < 8)
        for (const id of streamIds(50, 50 * round))
          client.connection.streamShutdown(id, Read, REQUEST_CANCELLED);
    }
    expect(await client.closure()).toEqual({ doq: EXCESSIVE_LOAD, reason: 'too many cancelled queries' });
  });

  it('that stay stuck after cancellation retire the connection', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    for (const id of streamIds(60)) await client.sendAll(id, HELD);
    await until(() => server.asked.length === 60);
    // From a timer, so that the server reads the cancellations between taking the replies and sending them.
    await sleep(0);
    server.release();
    for (const id of streamIds(60)) client.connection.streamShutdown(id, Read, REQUEST_CANCELLED);
    client.flush();
    expect(await client.closure()).toEqual({ doq: NO_ERROR, reason: 'closing' });
  });

  it('hold only so much of unfinished queries', async () => {
    const client = await rawClient(await startListener(credentials));
    for (const id of streamIds(18)) await client.sendAll(id, Buffer.alloc(60_000, 0xff), false);
    expect(await client.closure()).toEqual({
      doq: EXCESSIVE_LOAD,
      reason: 'too much data in unfinished messages',
    });
  });

  it('hold only so much of replies that are not read', async () => {
    const client = await rawClient(await startListener(credentials), { initialMaxData: 1000 });
    client.reads = false;
    for (const id of streamIds(18)) client.send(id, frame(queryFor('big.example.')));
    expect(await client.closure()).toEqual({
      doq: EXCESSIVE_LOAD,
      reason: 'too much data is waiting to be sent',
    });
  });
});

describe('connections', () => {
  it('need the ALPN token doq (§4.1)', async () => {
    const client = await beginRawClient(await startListener(credentials), { applicationProtos: ['h3'] });
    expect(await client.closure()).toMatchObject({ quic: 0x100 + 120 });
  });

  it('are not offered on port 53 (§4.1.1)', async () => {
    await expect(listenQuic({ address: '127.0.0.1', port: 53 }, { credentials })).rejects.toThrow('port 53');
  });

  it('can be resumed, but without early data (§4.5)', async () => {
    const server = await startListener(credentials);
    const first = await rawClient(server);
    await until(() => first.connection.session());
    const second = await beginRawClient(server, { session: first.connection.session() });
    expect(second.connection.isInEarlyData()).toBe(false);
    await until(() => second.connection.isEstablished());
    expect(second.connection.isResumed()).toBe(true);
  });

  it('outlast the idle timeout while a reply is due, but not on pings alone', async () => {
    fakeClock('performance');
    const server = await startListener(credentials);
    const [busy, pinger] = [await rawClient(server), await rawClient(server)];
    expect(busy.connection.stats().peerMaxIdleTimeout).toBe(60_000);
    busy.send(0, HELD);
    await until(() => server.asked.length === 1);
    vi.advanceTimersByTime(60_001);
    await until(() => (pinger.connection.sendAckEliciting(), pinger.connection.peerError()));
    expect(await pinger.closure()).toEqual({ doq: NO_ERROR, reason: 'idle' });

    // The server's own ping, which holds off QUIC's idle timer.
    const heard = busy.received.length;
    await until(() => busy.received.length > heard);
    server.release();
    expect(nameIn(await busy.message(0))).toBe('held.example.');
  });

  it('retire after 32 MiB', async () => {
    const server = await startListener(credentials);
    const connection = await connect(server);
    const query = queryFor('www.example.', padding(2 ** 15));
    await Promise.allSettled(Array.from({ length: 1100 }, () => connection.exchange(query, PATIENT)));
    expect(server.asked.length).toBeGreaterThan(900);
    expect(server.asked.length).toBeLessThanOrEqual(1024);
    expect((await connection.closed).message).toContain('DOQ_NO_ERROR');
  });

  it('make room by closing an idle one, never a busy one', async () => {
    const server = await startListener(credentials, { total: 1 });
    const idle = await rawClient(server);
    idle.send(0, WWW);
    await idle.message(0);
    const busy = await rawClient(server);
    expect(await idle.closure()).toMatchObject({ doq: EXCESSIVE_LOAD });
    busy.send(0, HELD);
    await until(() => server.asked.length === 2);
    const late = await beginRawClient(server);
    await until(() => server.connections.rejected > 0);
    expect(late.connection.isEstablished()).toBe(false);
    server.release();
    expect(nameIn(await busy.message(0))).toBe('held.example.');
  });

  it('are limited in number during their handshakes', async () => {
    fakeClock('performance');
    const server = await startListener(credentials);
    for (let count = 0; count < 260; count++) {
      const client = await beginRawClient(server);
      // It hears the Retry, and then falls silent.
      await new Promise((resolve) => (client.loses = () => client.received.length > 0 && (resolve(), true)));
      client.connection = undefined;
    }
    expect(server.connections.size).toBe(256);
    expect(await kdig(server, 'www.example.')).toContain('192.0.2.1');
    vi.advanceTimersByTime(60_001);
    await until(() => server.connections.size === 0);
  });

  it('follow a client to a new port, but not to a new address', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(0, WWW);
    await client.message(0);
    client.moveTo(await openSocket());
    client.send(4, WWW);
    await client.message(4);

    client.moveTo(await openSocket('127.0.0.2'));
    client.send(8, frame(queryFor('moved.example.')));
    await (await connect(server)).exchange(queryFor('www.example.'), PATIENT);
    expect(server.asked.map(({ name }) => name)).toEqual(Array(3).fill('www.example.'));
  });

  it('get their replies before a stop, though the first copy is lost', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(0, HELD);
    await until(() => server.asked.length === 1);
    const stopped = server.stop();
    let lost = 0;
    client.loses = (datagram) => datagram.length > HELD.length + 40 && lost++ === 0;
    server.release();
    expect(nameIn(await client.message(0))).toBe('held.example.');
    expect(lost).toBeGreaterThan(1);
    expect(await client.closure()).toMatchObject({ doq: NO_ERROR });
    await stopped;
  });
});

describe('certificates', () => {
  it('are renewed for new connections, unless the new ones are unusable', async () => {
    const server = await startListener(credentials);
    const before = await connect(server);
    const renewed = await pemOf(await authority.issue({ names: ['new.example'] }));
    server.renew(renewed);
    expect(() => server.renew({ ...renewed, key: credentials.key })).toThrow(
      'QUIC cannot use the certificate',
    );
    expect(() => server.renew({ ...renewed, cert: '' })).toThrow('QUIC cannot use the certificate');
    expect((await connect(server)).certificates).toEqual([new X509Certificate(renewed.cert).raw]);
    expect(nameIn(await before.exchange(queryFor('www.example.'), PATIENT))).toBe('www.example.');
  });

  it('are demanded of clients when there is a client CA', async () => {
    const server = await startListener({
      ...credentials,
      clientCa: await readFile(authority.caFile, 'utf8'),
    });
    const stranger = await createAuthority();
    const foreign = await pemOf(await stranger.issue({ client: true })).finally(() => stranger.stop());
    const expired = await pemOf(await authority.issue({ client: true, expired: true }));
    // TLS alerts: certificate_required, unknown_ca, certificate_expired, unsupported_certificate.
    for (const [settings, alert] of [
      [{}, 116],
      [foreign, 48],
      [expired, 45],
      [credentials, 43],
    ]) {
      const client = await rawClient(server, settings);
      if (!client.connection.peerError()) client.send(0, WWW);
      expect(await client.closure()).toMatchObject({ quic: 0x100 + alert });
    }
    expect(server.asked).toEqual([]);

    const client = await rawClient(server, await pemOf(await authority.issue({ client: true })));
    client.send(0, WWW);
    expect(nameIn(await client.message(0))).toBe('www.example.');
  });
});

describe('datagrams', () => {
  async function replyFrom(server, datagram, socket) {
    socket ??= await openSocket();
    socket.send(datagram, server.port, server.address);
    return new Promise((resolve) => socket.once('message', resolve));
  }

  it('from an unproven address get a small Retry and no state, even with a borrowed token (§5.3)', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    const isRetry = (datagram) => (datagram[0] & 0xf0) === 0xf0 && datagram.length < 150;
    expect(client.received[0]).toSatisfy(isRetry);
    const withToken = client.sent.find((datagram) =>
      datagram.includes(client.received[0].subarray(-40, -16)),
    );
    client.send(0, WWW);
    await client.message(0);
    client.connection.close(true, NO_ERROR, Buffer.from('done'));
    await until(() => server.connections.size === 0);

    expect(await replyFrom(server, withToken)).toSatisfy(isRetry);
    expect(server.connections.size).toBe(0);
  });

  it('of another version are told ours, unless they are too small (RFC 9000 §6.1)', async () => {
    const server = await startListener(credentials);
    const offer = (id, size) => Buffer.concat([Buffer.from(`c01a2a3a4a02${id}01bb`, 'hex')], size);
    const socket = await openSocket();
    socket.send(offer('0101', 1199), server.port, server.address);
    const reply = await replyFrom(server, offer('0202', 1200), socket);
    expect(reply.toString('hex')).toMatch(/^[89a-f].0000000001bb02020200000001$/);
  });

  it('that are malformed leave no state, and disturb no connection', async () => {
    const server = await startListener(credentials);
    const client = await rawClient(server);
    client.send(0, WWW);
    await client.message(0);
    const damaged = fc
      .tuple(
        fc.nat(),
        fc.array(fc.tuple(fc.nat(90), fc.nat(255)), { minLength: 1, maxLength: 4 }),
        fc.nat(2400),
      )
      .map(([pick, changes, length]) => {
        const datagram = Buffer.from(client.sent[pick % client.sent.length]);
        for (const [offset, value] of changes) datagram[offset] = value;
        return datagram.subarray(0, length);
      });
    const datagrams = fc.sample(fc.oneof(damaged, damaged, fc.uint8Array({ maxLength: 1500, size: 'max' })), {
      seed: 9250,
      numRuns: 3000,
    });

    for (const id of streamIds(60, 1)) {
      for (const datagram of datagrams.splice(0, 50))
        client.socket.send(datagram, server.port, server.address);
      client.send(id, WWW);
      expect(nameIn(await client.message(id))).toBe('www.example.');
    }
    expect(server.connections.size).toBe(1);
  });
});
