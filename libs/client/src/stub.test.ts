import { duringTest, startLab, startScripted } from '@zonecut/lab';
import { EdnsFlag, Flag, Name, RRType, Rcode, encodeMessage, formatRdata } from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Stub } from './index.ts';

const NAME = Name.parse('www.example.');

async function query({ address }, name, type, { tcp, timeoutMs, ...options } = {}) {
  const stub = new Stub({ server: { protocol: tcp ? 'tcp' : 'udp', addresses: [address] }, timeoutMs });
  const { message, hop } = await stub.query(name, type, options).finally(() => stub.close());
  return { message, protocol: hop.route.protocol };
}

describe('against Knot', () => {
  let lab;
  const ask = (name, type, options) => query(lab.zone('.').server, Name.parse(name), type, options);

  beforeAll(async () => {
    const large = Array.from({ length: 10 }, (_, index) => `large TXT ${String(index).repeat(200)}`);
    lab = await startLab({ '.': { records: ['host A 192.0.2.1', ...large].join('\n') } });
  });
  afterAll(() => lab.stop());

  test.each([
    [{}, 'udp'],
    [{ tcp: true }, 'tcp'],
  ])('with %o, the answer comes over %s', async (options, protocol) => {
    const reply = await ask('host', RRType.A, options);
    expect(reply.message.answer.map(({ type, rdata }) => formatRdata(type, rdata))).toEqual(['192.0.2.1']);
    expect(reply.protocol).toBe(protocol);
  });

  test('an answer too large for UDP is fetched whole over TCP', async () => {
    const { message, protocol } = await ask('large', RRType.TXT);
    expect([message.answer.length, protocol]).toEqual([10, 'tcp']);
  });

  test('signatures come when they are asked for', async () => {
    const { message } = await ask('host', RRType.A, { dnssec: true });
    expect(message.answer.map(({ type }) => type)).toEqual([RRType.A, RRType.RRSIG]);
  });

  test('a denial is a reply, not an error', async () => {
    expect((await ask('absent', RRType.A)).message.rcode).toBe(Rcode.NXDOMAIN);
  });
});

describe('against a scripted server', () => {
  const start = (script, options) => duringTest(startScripted(script, options));

  test('a query sets RD and AD, and CD and DO only on request', async () => {
    const server = await start(({ reply }) => reply());
    await query(server, NAME, RRType.A);
    await query(server, NAME, RRType.A, { dnssec: true, checkingDisabled: true });
    expect(server.queries.map(({ query }) => [query.flags, query.edns.flags])).toEqual([
      [Flag.RD | Flag.AD, 0],
      [Flag.RD | Flag.AD | Flag.CD, EdnsFlag.DO],
    ]);
  });

  test('replies to another question, to none, or that are malformed are passed over', async () => {
    const server = await start(({ reply, question }) => [
      reply({ questions: [{ ...question, name: Name.parse('other.example.') }] }),
      reply({ questions: [{ ...question, type: RRType.MX }] }),
      reply({ questions: [] }),
      encodeMessage(reply()).subarray(0, 20),
      reply({ rcode: Rcode.NXDOMAIN }),
    ]);
    expect((await query(server, NAME, RRType.A)).message.rcode).toBe(Rcode.NXDOMAIN);
  });

  test('a refusal may leave the question out', async () => {
    const server = await start(({ reply }) => reply({ questions: [], rcode: Rcode.REFUSED }));
    expect((await query(server, NAME, RRType.A)).message.rcode).toBe(Rcode.REFUSED);
  });

  test('a truncated reply leads to TCP even if it is cut in mid-name', async () => {
    const server = await start(({ reply, transport }) =>
      transport === 'tcp' ? reply() : encodeMessage(reply({ flags: Flag.QR | Flag.TC })).subarray(0, 15),
    );
    expect((await query(server, NAME, RRType.A)).protocol).toBe('tcp');
  });

  test('a truncated reply is never taken for the answer', async () => {
    const server = await start(({ reply }) => reply({ flags: Flag.QR | Flag.TC }), { tcp: false });
    await expect(query(server, NAME, RRType.A)).rejects.toThrow('connection refused');
  });

  test('a silent server is asked three times', async () => {
    const server = await start(() => undefined);
    await expect(query(server, NAME, RRType.A, { timeoutMs: 20 })).rejects.toMatchObject({
      reason: 'timeout',
    });
    await expect.poll(() => server.queries.length, { timeout: 30_000 }).toBe(3);
  });

  test('a malformed reply over TCP is reported as that', async () => {
    const server = await start(({ reply }) => encodeMessage(reply()).subarray(0, 20));
    await expect(query(server, NAME, RRType.A, { tcp: true })).rejects.toMatchObject({ reason: 'bad-reply' });
  });
});
