import { dig } from '@zonecut/lab';
import { OptionCode } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, edns, query, tcpClient, udpClient } from './clients.ts';
import { address, gate, start, stopClock } from './gateway.ts';

const slow = (count: number) => Array.from({ length: count }, (_, id) => query(`slow${id}.`, { id }));

describe('the access list', () => {
  it('refuses a stranger even a hot answer, over UDP and TCP, and logs nothing about it', async () => {
    const { udp, tcp, logged } = await start(address, { allow: ['127.0.0.1'] });
    expect((await dig(udp, 'a.')).status).toBe('NOERROR');
    const refused = { status: 'REFUSED', flags: ['qr', 'rd'], answer: [], errors: [{ code: 18 }] };
    expect(await dig(udp, 'a.', '-b', '127.0.0.2')).toMatchObject(refused);
    expect(await dig(tcp, 'a.', '-b', '127.0.0.2', '+tcp')).toMatchObject(refused);
    expect(logged).toHaveLength(1);
  });
});

describe('queries in flight', () => {
  it('are not shed at 500 from one client, by default', async () => {
    const { script, release } = gate();
    const { udp, reaches } = await start(script);
    // A hundred on each of five ports, so as to pass however small the system keeps a socket's buffer.
    const queries = slow(500);
    const ports = [];
    for (let sent = 100; sent <= 500; sent += 100) {
      ports.push(await udpClient(udp));
      ports.at(-1)!.send(...queries.slice(sent - 100, sent));
      await reaches('waiting', sent);
    }
    release();
    for (const port of ports)
      for (let count = 0; count < 100; count++) expect((await port.next()).status).toBe('NOERROR');
  });

  it('are limited for each client, whose hits and whose neighbours are still answered', async () => {
    const { script, release } = gate();
    const { udp, reaches } = await start(script, { maxWaitingPerClient: 3 });
    const [greedy, neighbour] = [await udpClient(udp), await udpClient(udp, '127.0.0.2')];
    await ask(udp, 'hot.');
    greedy.send(...slow(4));
    const shed = {
      id: 3,
      status: 'SERVFAIL',
      errors: [{ code: 0, text: expect.stringContaining('from this client') }],
    };
    expect(await greedy.next()).toMatchObject(shed);
    expect((await ask(udp, 'hot.')).status).toBe('NOERROR');
    neighbour.send(query('cold.'));
    expect((await neighbour.next()).status).toBe('NOERROR');
    release();
    await reaches('waiting', 0);
    expect((await ask(udp, 'colder.')).status).toBe('NOERROR');
  });

  it('are limited in total, with the last quarter kept for light clients and stale answers beyond', async () => {
    const clock = stopClock();
    const { udp, metric } = await start(gate().script, { maxWaiting: 60 });
    await ask(udp, 'old.');
    clock.jump(100_000);
    const [heavy, light] = [await udpClient(udp, '127.0.0.2'), await udpClient(udp, '127.0.0.3')];
    heavy.send(...slow(46));
    expect(await heavy.next()).toMatchObject({ id: 45, status: 'SERVFAIL' });
    light.send(...slow(16));
    expect(await light.next()).toMatchObject({ id: 15, status: 'SERVFAIL' });
    expect(await ask(udp, 'old.')).toMatchObject({ ttls: [30], errors: [{ code: 3 }] });
    expect([await metric('waiting'), await metric('failures_total{reason="total-limit"}')]).toEqual([60, 3]);
  });
});

describe('the rate for each client', () => {
  it("allows a second's burst, refills evenly, and spares other clients", async () => {
    const clock = stopClock();
    const { udp } = await start(address, { maxRatePerClient: 4 });
    async function answered(count: number) {
      let answers = 0;
      while (count-- > 0) answers += (await ask(udp, 'a.')).answer.length;
      return answers;
    }
    expect(await answered(6)).toBe(4);
    const neighbour = await udpClient(udp, '127.0.0.2');
    neighbour.send(query('a.'));
    expect((await neighbour.next()).answer).toHaveLength(1);
    for (const [ms, expected] of [
      [249, 0],
      [1, 1],
      [500, 2],
      [60_000, 4],
      [-3_600_000, 4],
    ] as const) {
      clock.jump(ms);
      expect(await answered(6)).toBe(expected);
    }
  });

  it('lets a client whose address is being forged prove itself, by cookie or by TCP', async () => {
    stopClock();
    const { udp, tcp } = await start(address, { maxRatePerClient: 2 });
    for (let forged = 0; forged < 2; forged++) await ask(udp, 'a.');
    expect(await ask(udp, 'a.')).toMatchObject({ truncated: true, answer: [] });

    const options = [{ code: OptionCode.COOKIE, data: Buffer.alloc(8) }];
    const challenge = await ask(udp, query('a.', { edns: edns({ options }) }));
    expect(challenge.status).toBe('BADCOOKIE');
    expect((await ask(udp, query('a.', { edns: challenge.edns }))).answer).toHaveLength(1);
    const connection = await tcpClient(tcp);
    expect((await connection.ask('a.')).answer).toHaveLength(1);
    expect(await connection.ask('a.')).toMatchObject({ status: 'REFUSED', errors: [{ code: 18 }] });
  });
});
