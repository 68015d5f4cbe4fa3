import { dig } from '@zonecut/lab';
import { frame } from '@zonecut/transport';
import { OptionCode, RRType } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, edns, query, tcpClient } from './clients.ts';
import { address, gate, start, stopClock, text, until } from './gateway.ts';

const many = (count: number, make: (index: number) => Uint8Array) =>
  Array.from({ length: count }, (_, index) => make(index));

describe('§6.2.1.1, §7, §8: pipelining', () => {
  it('answers a quick query ahead of a slow one', async () => {
    const { script, release } = gate();
    const client = await tcpClient((await start(script)).tcp);
    client.send(query('slow.', { id: 1 }), query('quick.', { id: 2 }));
    expect((await client.next()).id).toBe(2);
    release();
    expect((await client.next()).id).toBe(1);
  });

  it('works on 512 queries at once, and answers the rest of a long pipeline after a half-close', async () => {
    const { script, release } = gate();
    const { tcp, requests, reaches } = await start(script);
    const client = await tcpClient(tcp);
    client.send(...many(1500, (id) => query(`slow${id}.`, { id })));
    client.socket.end();
    await reaches('waiting', 512);
    expect(requests).toHaveLength(512);
    release();
    const ids = new Set();
    while (ids.size < 1500) {
      const { id, status } = await client.next();
      expect(status).toBe('NOERROR');
      ids.add(id);
    }
    await client.closed;
  });

  it('reads a query that arrives an octet at a time', async () => {
    const client = await tcpClient((await start()).tcp);
    for (const octet of frame(query('a.')))
      await new Promise((sent) => client.socket.write(Buffer.of(octet), () => setImmediate(sent)));
    expect((await client.next()).status).toBe('NOERROR');
  });

  it('§6.2.4: survives a client that resets while its answer is being found', async () => {
    const { script, release } = gate();
    const { tcp, reaches } = await start(script);
    const client = await tcpClient(tcp);
    client.send(query('slow.'));
    await reaches('waiting', 1);
    client.socket.resetAndDestroy();
    await reaches('connections', 0);
    release();
    expect((await ask(tcp, 'slow.')).status).toBe('NOERROR');
  });
});

describe('§6.2.3: idle and slow clients', () => {
  it('restarts the time for a whole query, but not for trickled octets', async () => {
    const clock = stopClock();
    const { tcp, udp, reaches } = await start();
    const client = await tcpClient(tcp);
    await reaches('connections', 1);
    for (let round = 0; round < 3; round++) {
      clock.pass(9000);
      expect((await client.ask('a.')).status).toBe('NOERROR');
    }
    for (let second = 0; second < 10; second++) {
      client.socket.write(Buffer.of(1));
      // A round trip lets the gateway read the octet.
      await ask(udp, 'a.');
      expect(client.socket.readableEnded).toBe(false);
      clock.pass(1000);
    }
    await client.closed;
  });

  it('does not count the time that we take ourselves', async () => {
    const clock = stopClock();
    const { script, release } = gate();
    const { tcp, reaches } = await start(script, { idleTimeout: 1 });
    const client = await tcpClient(tcp);
    client.send(query('slow.'));
    await reaches('waiting', 1);
    clock.pass(5000);
    release();
    expect((await client.next()).status).toBe('NOERROR');
    clock.pass(1000);
    await client.closed;
  });

  it('stops reading from a client that does not read, goes on when it does, and else closes', async () => {
    const clock = stopClock();
    const { tcp, udp, metric, reaches } = await start((request) => text(request, 15_000));
    const big = query('big.', { type: RRType.TXT });
    await ask(udp, big);
    const [late, never] = [await tcpClient(tcp), await tcpClient(tcp)];
    for (const client of [late, never]) {
      client.socket.pause();
      client.send(...many(2000, () => big));
    }
    await until(async () => (await metric('hits_total')) > 0);
    await ask(udp, big);
    // 30 MB of replies for each, of which the kernel buffers a few.
    expect(await metric('hits_total')).toBeLessThan(2000);

    late.socket.resume();
    for (let count = 0; count < 2000; count++) await late.next();
    late.socket.end();
    await reaches('connections', 1);
    clock.pass(10_000);
    await reaches('connections', 0);
  });

  /** Clients each pipeline queries for one long answer, which then makes all their replies ready at once. */
  async function burst(clientCount: number, queries: number) {
    const clock = stopClock();
    const held = gate();
    const script = async (request) => (await held.script(request), text(request, 60_000));
    const gateway = await start(script, { maxWaitingPerClient: 5000 });
    const clients = [];
    while (clients.length < clientCount) {
      const client = await tcpClient(gateway.tcp);
      client.socket.pause();
      client.send(...many(queries, (id) => query('slow.', { id, type: RRType.TXT })));
      await gateway.reaches('waiting', clients.push(client) * queries);
    }
    held.release();
    await gateway.reaches('waiting', 0);
    return { ...gateway, clock, clients };
  }

  it('gives a client that reads all of a burst of long replies, before closing', async () => {
    const [client] = (await burst(1, 300)).clients;
    client.socket.end().resume();
    const ids = (async () => {
      const seen = new Set();
      while (seen.size < 300) seen.add((await client.next()).id);
    })();
    await client.closed;
    expect(client.socket.bytesRead).toBeGreaterThan(300 * 60_000);
    await ids;
  });

  it('cuts off a client that takes none of them in the idle time', async () => {
    const { clock, metric } = await burst(1, 300);
    clock.pass(9999);
    expect(await metric('connections')).toBe(1);
    await until(async () => (clock.pass(10_000), (await metric('connections')) === 0));
  });

  it('cuts off stalled clients at once when 64 MiB of replies wait in all', async () => {
    // 30 MB for each.
    const { reaches, metric } = await burst(3, 500);
    await reaches('connections', 2);
    expect(await metric('replies_total{rcode="NOERROR"}')).toBe(1500);
  });
});

describe('§6.2.2, §10: limits on connections', () => {
  it.each([
    ['the table', { maxConnections: 2 }, ['127.0.0.2', '127.0.0.3', '127.0.0.4']],
    ["a client's share", { maxConnectionsPerClient: 2 }, ['127.0.0.2', '127.0.0.2', '127.0.0.2']],
  ])('evicts the longest idle when %s is full', async (_, limits, [a, b, c]) => {
    stopClock();
    const { tcp } = await start(address, limits);
    const [first, second] = [await tcpClient(tcp, a), await tcpClient(tcp, b)];
    await second.ask('a.');
    await first.ask('a.');
    expect((await (await tcpClient(tcp, c)).ask('a.')).status).toBe('NOERROR');
    await second.closed;
    expect((await first.ask('a.')).status).toBe('NOERROR');
  });

  it("spares a busy connection, and other clients' idle ones", async () => {
    stopClock();
    const { script, release } = gate();
    const { tcp, reaches } = await start(script, { maxConnectionsPerClient: 1 });
    const [other, busy] = [await tcpClient(tcp, '127.0.0.2'), await tcpClient(tcp)];
    busy.send(query('slow.'));
    await reaches('waiting', 1);
    await (
      await tcpClient(tcp)
    ).closed;
    release();
    expect((await busy.next()).status).toBe('NOERROR');
    expect((await other.ask('a.')).status).toBe('NOERROR');
  });

  it('never lets a stranger evict a client', async () => {
    stopClock();
    const { tcp } = await start(address, { maxConnections: 2, allow: ['127.0.0.1'] });
    const [client, stranger] = [await tcpClient(tcp), await tcpClient(tcp, '127.0.0.2')];
    await stranger.ask('a.');
    await tcpClient(tcp, '127.0.0.3');
    await stranger.closed;
    expect((await client.ask('a.')).status).toBe('NOERROR');
  });
});

describe('RFC 7828 §3.3: keepalive', () => {
  it('tells a TCP client that asks what the idle timeout is', async () => {
    const { tcp } = await start(address, { idleTimeout: 42.5 });
    for (let round = 0; round < 2; round++)
      expect((await dig(tcp, 'a.', '+tcp', '+keepalive')).text).toContain('KEEPALIVE: 42.5 secs');
  });

  it('ignores the option over UDP', async () => {
    const { udp } = await start();
    const asking = query('a.', {
      edns: edns({ options: [{ code: OptionCode.TCP_KEEPALIVE, data: Buffer.of() }] }),
    });
    for (let round = 0; round < 2; round++) expect((await ask(udp, asking)).edns?.options).toEqual([]);
  });
});
