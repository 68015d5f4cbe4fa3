import { ConfigError } from '@zonecut/config';
import { claimPort, dig } from '@zonecut/lab';
import { formatListenUrl } from '@zonecut/transport';
import { expect, it } from 'vitest';
import { ask, query, tcpClient } from './clients.ts';
import { address, gate, start, stopClock } from './gateway.ts';

it('serves 0.0.0.0 and [::] on one port, and logs one line that says so', async () => {
  const port = await claimPort();
  const listen = ['udp://0.0.0.0', 'tcp://0.0.0.0', 'udp://[::]', 'tcp://[::]'].map(
    (url) => `${url}:${port}`,
  );
  const { logged } = await start(address, { listen, allow: ['127.0.0.1', '::1'] });
  for (const address of ['127.0.0.1', '::1'])
    for (const transport of ['+notcp', '+tcp'])
      expect((await dig({ address, port }, 'a.', transport)).answer).toEqual(['a. A 192.0.2.1']);
  expect(logged.map((line) => JSON.parse(line).listen)).toEqual([listen]);
});

it.each([
  ['udp', '127.0.0.1'],
  ['tcp', '127.0.0.1'],
  ['udp', '0.0.0.0'],
] as const)('says in one line that %s://%s is in use, and leaves nothing open', async (protocol, host) => {
  const taken = formatListenUrl({ ...(await start())[protocol], address: host });
  const free = `tcp://127.0.0.1:${await claimPort()}`;
  await expect(start(address, { listen: [free, taken] })).rejects.toEqual(
    new ConfigError(
      `gateway.listen[1]: cannot listen on ${taken}: the port is in use; stop the program that has it, or choose another port`,
    ),
  );
  await start(address, { listen: [free] });
});

it('says so when the host has no such address', async () => {
  await expect(start(address, { listen: ['udp://203.0.113.77:5300'] })).rejects.toThrow('no such address');
});

it('stops accepting, answers what is in flight, and then closes', async () => {
  stopClock();
  const { script, release } = gate();
  const port = await claimPort();
  const listen = [`udp://127.0.0.1:${port}`, `tcp://127.0.0.1:${port}`];
  const { udp, tcp, stop, reaches, requests } = await start(script, { listen });
  const [idle, busy] = [await tcpClient(tcp), await tcpClient(tcp)];
  busy.send(query('slow.tcp.'));
  const overUdp = ask(udp, 'slow.udp.');
  await reaches('waiting', 2);

  const stopped = stop();
  await idle.closed;
  busy.send(query('late.'));
  await expect(ask(tcp, 'late.')).rejects.toMatchObject({ reason: 'refused' });
  release();
  expect([(await overUdp).status, (await busy.next()).status]).toEqual(['NOERROR', 'NOERROR']);
  await Promise.all([busy.closed, stopped]);
  expect(requests).toHaveLength(2);
  await expect(ask(udp, 'late.')).rejects.toMatchObject({ reason: 'refused' });
});

it('is not kept from stopping by a client that will not close', async () => {
  const clock = stopClock();
  const { tcp, stop } = await start();
  const client = await tcpClient(tcp);
  client.socket.allowHalfOpen = true;
  await client.ask('a.');
  const stopped = stop();
  clock.pass(1000);
  await expect(stopped).resolves.toBeUndefined();
});

it('counts queries, replies and hits', async () => {
  const { udp, tcp, metric } = await start();
  for (const server of [udp, udp, tcp]) await ask(server, 'a.');
  await ask(udp, query('a.', { flags: 0 }));
  const expected = {
    'queries_total{protocol="udp"}': 3,
    'queries_total{protocol="tcp"}': 1,
    'replies_total{rcode="NOERROR"}': 3,
    'replies_total{rcode="REFUSED"}': 1,
    hits_total: 2,
    misses_total: 1,
    hot_answers: 1,
  };
  for (const [name, value] of Object.entries(expected)) expect(await metric(name), name).toBe(value);
});
