import { dnsV1 } from '@zonecut/contracts';
import { dig } from '@zonecut/lab';
import { RRType } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, hex, query, tcpClient, udpClient } from './clients.ts';
import { SIGNATURE, type Script, response, rrset, start, text } from './gateway.ts';

const zone: Script = (request) => {
  const soa = rrset(
    'example. 300 SOA ns.example. admin.example. 1 2 3 4 300',
    `example. 300 RRSIG SOA ${SIGNATURE}`,
  );
  if (request.type === RRType.DNSKEY) return text(request, 600);
  const section = request.type === RRType.SOA ? 'answer' : 'authority';
  return response({ [section]: [soa], security: dnsV1.Security.SECURE });
};

const PLAIN_OPT = 'version: 0, flags:; udp: 1232';
const DO_OPT = 'version: 0, flags: do; udp: 1232';

describe('§8, with RD set as it says for a recursive server', () => {
  it.each([
    ['8.1.1', '+noedns +noad soa', 'NOERROR', 'qr rd ra', 1, undefined],
    ['8.1.2', '+noedns +noad type1000', 'NOERROR', 'qr rd ra', 0, undefined],
    ['8.1.3.1', '+noedns +noad +cd soa', 'NOERROR', 'qr rd ra cd', 1, undefined],
    ['8.1.3.2', '+noedns +ad soa', 'NOERROR', 'qr rd ra ad', 1, undefined],
    ['8.1.3.3', '+noedns +noad +zflag soa', 'NOERROR', 'qr rd ra', 1, undefined],
    ['3.1.3', '+noedns +noad +aaflag +tcflag +raflag soa', 'NOERROR', 'qr rd ra', 1, undefined],
    ['8.1.4', '+noedns +noad +opcode=15 +norec +header-only', 'NOTIMP', 'qr ra', 0, undefined],
    ['8.1.5', '+noedns +noad +tcp soa', 'NOERROR', 'qr rd ra', 1, undefined],
    ['8.2.1', '+nocookie +edns=0 +noad soa', 'NOERROR', 'qr rd ra', 1, PLAIN_OPT],
    ['8.2.2', '+nocookie +edns=1 +noednsneg +noad soa', 'BADVERS', 'qr rd ra', 0, PLAIN_OPT],
    ['8.2.3', '+nocookie +edns=0 +noad +ednsopt=100 soa', 'NOERROR', 'qr rd ra', 1, PLAIN_OPT],
    ['8.2.4', '+nocookie +edns=0 +noad +ednsflags=0x40 soa', 'NOERROR', 'qr rd ra', 1, PLAIN_OPT],
    ['8.2.5', '+nocookie +edns=1 +noednsneg +noad +ednsflags=0x40 soa', 'BADVERS', 'qr rd ra', 0, PLAIN_OPT],
    ['8.2.6', '+nocookie +edns=1 +noednsneg +noad +ednsopt=100 soa', 'BADVERS', 'qr rd ra', 0, PLAIN_OPT],
    ['8.2.7', '+dnssec +bufsize=512 +ignore dnskey', 'NOERROR', 'qr tc rd ra', 0, DO_OPT],
    ['8.2.8', '+nocookie +edns=0 +noad +dnssec soa', 'NOERROR', 'qr rd ra ad', 2, DO_OPT],
    ['8.2.9', '+nocookie +edns=1 +noednsneg +noad +dnssec soa', 'BADVERS', 'qr rd ra', 0, DO_OPT],
    [
      '8.2.10',
      '+edns=0 +noad +cookie +nsid +expire +subnet=0.0.0.0/0 soa',
      'NOERROR',
      'qr rd ra',
      1,
      PLAIN_OPT,
    ],
    ['3.2.7', '+tcp +bufsize=512 dnskey', 'NOERROR', 'qr rd ra', 1, PLAIN_OPT],
  ])('§%s: dig %s gets %s, cold and hot', async (_, line, status, flags, records, opt) => {
    const { udp, tcp } = await start(zone);
    for (let round = 0; round < 2; round++) {
      const result = await dig(line.includes('+tcp ') ? tcp : udp, 'example.', ...line.split(' '));
      expect([result.status, result.flags.join(' '), result.answer.length]).toEqual([status, flags, records]);
      expect(/^; EDNS: (.*)$/m.exec(result.text)?.[1]).toBe(opt);
      expect(result.text).not.toMatch(/MBZ|OPT=100|malformed|extra bytes/);
    }
  });
});

describe('§7: what is not resolved', () => {
  it.each([
    ['+norec soa', 'REFUSED', 20],
    ['+opcode=notify soa', 'NOTIMP', 21],
    ['+opcode=update soa', 'NOTIMP', 21],
    ['-c CH -t TXT', 'REFUSED', 21],
    ['-c CLASS1000 -t A', 'REFUSED', 21],
    ['-t MAILB', 'NOTIMP', 21],
    ['-t TYPE200', 'NOTIMP', 21],
    ['-t TYPE128', 'FORMERR', 30],
    ['-t TYPE41', 'FORMERR', 30],
    ['+header-only +nocookie', 'FORMERR', 0],
  ])('dig %s gets %s with EDE %i, though the name is hot', async (line, status, code) => {
    const { udp, requests } = await start(zone);
    await ask(udp, query('example.', { type: RRType.SOA }));
    const result = await dig(udp, '-q', 'example.', ...line.split(' '));
    expect(result).toMatchObject({ status, answer: [], errors: [{ code }] });
    expect(requests).toHaveLength(1);
  });

  it.each(['AXFR', 'IXFR'] as const)('%s is refused', async (type) => {
    const { tcp } = await start(zone);
    const reply = await ask(tcp, query('example.', { type: RRType[type] }));
    expect(reply).toMatchObject({ status: 'REFUSED', errors: [{ code: 21 }] });
  });

  it('leaves ANY to the iterator', async () => {
    const { udp, requests } = await start(zone);
    await ask(udp, query('example.', { type: RRType.ANY }));
    expect(requests).toMatchObject([{ type: RRType.ANY }]);
  });

  it('says NOTIMP, not FORMERR, to an unknown opcode in an unknown format', async () => {
    const { udp } = await start();
    expect(await ask(udp, hex('0007 7800 ffff ffff ffff ffff ff'))).toMatchObject({
      status: 'NOTIMP',
      opcode: 15,
    });
  });
});

describe('malformed packets', () => {
  const QUESTION = '0161 00 0001 0001';
  const OPT = '00 0029 04d0 00000000';

  it.each([
    ['a missing question', '0001 0000 0000 0000', false],
    ['a question cut short', '0001 0000 0000 0000 0161 00 0001', false],
    ['a name that points to itself', '0001 0000 0000 0000 c00c 0001 0001', false],
    ['a name that points into the header', '0001 0000 0000 0000 c004 0001 0001', false],
    ['a label of 64 octets', `0001 0000 0000 0000 40${'61'.repeat(64)}00 0001 0001`, false],
    ['a name of 257 octets', `0001 0000 0000 0000 ${'0161'.repeat(128)}00 0001 0001`, false],
    ['counts of 65535', `ffff ffff ffff ffff ${QUESTION}`, false],
    ['octets after the message', `0001 0000 0000 0000 ${QUESTION} 00`, false],
    ['two questions', `0002 0000 0000 0001 ${QUESTION} ${QUESTION} ${OPT} 0000`, true],
    [
      'a record in the answer section',
      `0001 0001 0000 0001 ${QUESTION} c00c 0001 0001 00000000 0000 ${OPT} 0000`,
      true,
    ],
    ['two OPT records (RFC 6891 §6.1.1)', `0001 0000 0000 0002 ${QUESTION} ${OPT} 0000 ${OPT} 0000`, true],
    ['OPT with an owner (RFC 6891 §6.1.2)', `0001 0000 0000 0001 ${QUESTION} 0161 ${OPT} 0000`, true],
    [
      'an option that overruns (RFC 6891 §7)',
      `0001 0000 0000 0001 ${QUESTION} ${OPT} 0005 0064 0002 00`,
      true,
    ],
  ])('%s gets FORMERR', async (_, body, hasOpt) => {
    const { udp } = await start();
    await ask(udp, 'a.');
    const reply = await ask(udp, hex(`0007 0100 ${body}`));
    expect([reply.status, reply.edns !== undefined]).toEqual(['FORMERR', hasOpt]);
  });

  it('drops responses and runts over UDP', async () => {
    const { udp } = await start();
    await ask(udp, 'a.');
    const client = await udpClient(udp);
    client.send(
      hex(`0001 8100 0001 0000 0000 0000 ${QUESTION}`),
      hex('0002 0100 0001'),
      hex(''),
      query('a.'),
    );
    expect((await client.next()).id).toBe(7);
  });

  it('closes a connection that sends a response, after answering what came before', async () => {
    const { tcp, requests } = await start();
    const client = await tcpClient(tcp);
    client.send(query('a.'), hex('0001 8100 0000 0000 0000 0000'), query('b.'));
    expect((await client.next()).status).toBe('NOERROR');
    await client.closed;
    expect(requests).toHaveLength(1);
  });
});

it('answers type 0 itself (RFC 6895 §3.1)', async () => {
  const { udp, requests } = await start();
  expect(await ask(udp, query('a.', { type: 0 }))).toMatchObject({
    status: 'FORMERR',
    errors: [{ code: 30 }],
  });
  expect(requests).toEqual([]);
});
