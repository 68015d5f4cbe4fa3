import { setTimeout as sleep } from 'node:timers/promises';
import { DNSKEY, Flag, RRSIG, RRType, Rcode, formatRecord, parseZone } from '@zonecut/wire';
import { describe, expect, test } from 'vitest';
import { DAY, ask, dig, runTool, startLab, startScripted, startUnbound, duringTest } from './index.ts';
import type { ZoneSpec } from './index.ts';

const labOf = (example: ZoneSpec) =>
  duringTest(startLab({ 'example.': { records: 'www A 192.0.2.1', ...example } }));

describe.each(['knot', 'nsd', 'bind'] as const)('a zone in %s', (software) => {
  const servers = [{ software }];

  test('is signed as described', async () => {
    const sign = { algorithm: 15, denial: 'opt-out', iterations: 3, saltLength: 2 } as const;
    const lab = await labOf({ servers, ttl: 77, sign: { ...sign, inception: -DAY, expiration: 3 * DAY } });
    const { server, file } = lab.zone('example.');
    await runTool('ldns-verify-zone', [file]);

    const { authority } = await dig(server, 'absent.example.', '+dnssec');
    expect(authority).toContainEqual(expect.stringMatching(/ NSEC3 1 1 3 \w{4} /));
    const { answer } = await ask(server, 'example.', 'DNSKEY', { dnssec: true });
    expect(answer.map(({ ttl }) => ttl)).toEqual([77, 77, 77]);
    const rrsig = RRSIG.decode(answer[2].rdata);
    expect(rrsig.algorithm).toBe(15);
    expect((rrsig.inception - Date.now() / 1000) / DAY).toBeCloseTo(-1);
    expect((rrsig.expiration - Date.now() / 1000) / DAY).toBeCloseTo(3);
  });

  test('can have a TTL of zero', async () => {
    const { server } = (await labOf({ servers, ttl: 0 })).zone('example.');
    expect((await ask(server, 'www.example.')).answer).toMatchObject([{ ttl: 0 }]);
  });

  test('validates with new records and a new key after an update', async () => {
    const lab = await labOf({ servers });
    const zone = lab.zone('example.');
    const oldDs = zone.ds;
    await zone.update({ records: 'www A 192.0.2.2', sign: { keys: { second: 'active' } } });

    const reply = await dig(await duringTest(startUnbound(lab.roots)), 'www.example.');
    expect(reply.answer).toEqual(['www.example. A 192.0.2.2']);
    expect(reply.flags).toContain('ad');
    expect(zone.ds).not.toBe(oldDs);
  });

  test('that cannot be loaded fails with the words of the server', async () => {
    await expect(labOf({ servers, sign: false, records: 'www A nonsense' })).rejects.toThrow(
      /did not serve example\..*(invalid (IPv4 )?address|dotted quad)/s,
    );
  });
});

test('a revoked key still signs, and a published one does not', async () => {
  const zone = (await labOf({})).zone('example.');
  await zone.update({ sign: { keys: { first: 'revoked', second: 'active', third: 'published' } } });

  const { answer } = await ask(zone.server, 'example.', 'DNSKEY', { dnssec: true });
  const keys = answer.filter(({ type }) => type === RRType.DNSKEY);
  expect(keys.map(({ rdata }) => DNSKEY.decode(rdata).flags).sort()).toEqual([256, 257, 257, 385]);
  expect(answer.filter(({ type }) => type === RRType.RRSIG)).toHaveLength(2);
  expect(parseZone(zone.ds, { defaultTtl: 0 })).toHaveLength(1);
});

test('parent and child can disagree about the NS set', async () => {
  const lab = await labOf({ apexNs: '@ NS child.invalid.', delegation: () => 'example. NS parent.invalid.' });

  expect((await dig(lab.zone('.').server, 'example.', 'NS')).authority).toEqual([
    'example. NS parent.invalid.',
  ]);
  expect((await dig(lab.zone('example.').server, 'example.', 'NS')).answer).toEqual([
    'example. NS child.invalid.',
  ]);
});

test('a stopped server refuses queries until it is started again', async () => {
  const { server } = (await labOf({})).zone('example.');
  await server.stop();
  await expect(ask(server, 'www.example.')).rejects.toThrow('ECONNREFUSED');
  await server.start();
  expect((await ask(server, 'www.example.')).answer).toHaveLength(1);
});

describe('a script', () => {
  test('rewrites and delays what the real server says, and its queries are recorded', async () => {
    const script = async ({ forward }) => sleep(10, { ...(await forward()), rcode: Rcode.REFUSED });
    const { server } = (await labOf({ servers: [{ script }] })).zone('example.');

    const replies = [
      await dig(server, 'www.example.'),
      await dig({ address: server.ipv6, port: 53 }, 'www.example.', '+tcp'),
    ];
    for (const reply of replies)
      expect(reply).toMatchObject({ status: 'REFUSED', answer: ['www.example. A 192.0.2.1'] });
    expect(server.queries).toMatchObject([
      { transport: 'udp', to: server.ipv4 },
      { transport: 'tcp', to: server.ipv6 },
    ]);
  });

  test('answers by itself, and a truncated reply is followed over TCP', async () => {
    const answer = parseZone('www.example. 5 A 192.0.2.9');
    const server = await duringTest(
      startScripted(({ transport, reply }) =>
        reply(transport === 'udp' ? { flags: Flag.QR | Flag.TC } : { answer }),
      ),
    );
    expect((await ask(server, 'www.example.')).answer.map(formatRecord)).toEqual(answer.map(formatRecord));
  });

  test('can be silent, and can refuse TCP', async () => {
    const server = await duringTest(startScripted(() => undefined, { tcp: false }));
    await expect(ask(server, 'example.', 'A', { timeoutMs: 100 })).rejects.toThrow('no reply');
    await expect(ask(server, 'example.', 'A', { transport: 'tcp' })).rejects.toThrow('ECONNREFUSED');
  });
});
