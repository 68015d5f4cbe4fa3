import { dnsV1 } from '@zonecut/contracts';
import { dig } from '@zonecut/lab';
import { Rcode } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { SIGNATURE, address, response, rrset, start } from './gateway.ts';

const { SECURE, INSECURE, BOGUS, UNSPECIFIED } = dnsV1.Security;
const signed = (owner: string, type: string, data: string) =>
  rrset(`${owner} 300 ${type} ${data}`, `${owner} 300 RRSIG ${type} ${SIGNATURE}`);
const types = (records: string[]) => records.map((record) => record.split(' ')[1]);

describe('§3.2.1: the DO bit', () => {
  it('gives signatures and proofs only to clients that set it, whoever asked first', async () => {
    const { udp } = await start(() =>
      response({
        rcode: Rcode.NXDOMAIN,
        answer: [signed('a.example.', 'CNAME', 'b.example.')],
        authority: [
          signed('example.', 'SOA', 'ns.example. admin.example. 1 2 3 4 300'),
          signed('a.example.', 'NSEC', 'c.example. CNAME'),
          signed(
            '00000000000000000000000000000000.example.',
            'NSEC3',
            '1 0 0 - VVVVVVVVVVVVVVVVVVVVVVVVVVVVVVVV A',
          ),
        ],
      }),
    );
    for (let round = 0; round < 2; round++) {
      const full = await dig(udp, 'a.example.', '+dnssec');
      expect(types(full.answer)).toEqual(['CNAME', 'RRSIG']);
      expect(types(full.authority)).toEqual(['SOA', 'RRSIG', 'NSEC', 'RRSIG', 'NSEC3', 'RRSIG']);
      const plain = await dig(udp, 'a.example.');
      expect([plain.status, types(plain.answer), types(plain.authority)]).toEqual([
        'NXDOMAIN',
        ['CNAME'],
        ['SOA'],
      ]);
    }
  });

  it.each([
    ['NSEC', () => signed('a.example.', 'NSEC', 'c.example. A')],
    ['DS', () => signed('a.example.', 'DS', `1 13 2 ${'00'.repeat(32)}`)],
    ['RRSIG', () => rrset(`a.example. 300 RRSIG A ${SIGNATURE}`)],
  ])('gives %s without it when that is the type asked for', async (type, records) => {
    const { udp } = await start(() => response({ answer: [records()] }));
    expect(types((await dig(udp, 'a.example.', type)).answer)).toEqual([type]);
  });
});

describe('§3.2.2: the CD bit', () => {
  it('is passed on and copied, and unchecked data never reaches a client without it', async () => {
    const bogus = response({
      rcode: Rcode.SERVFAIL,
      security: BOGUS,
      errors: [{ code: 6, text: 'bad signature' }],
    });
    const { udp } = await start((request) => (request.checkingDisabled ? address(request) : bogus));
    expect(await dig(udp, 'a.example.', '+cd')).toMatchObject({
      status: 'NOERROR',
      flags: ['qr', 'rd', 'ra', 'cd'],
    });
    expect(await dig(udp, 'a.example.')).toMatchObject({
      status: 'SERVFAIL',
      answer: [],
      errors: bogus.errors,
    });
  });
});

describe('§3.2.3 and RFC 6840 §5.8: the AD bit', () => {
  it.each([
    [SECURE, [true, false, true]],
    [INSECURE, [false, false, false]],
    [BOGUS, [false, false, false]],
    [UNSPECIFIED, [false, false, false]],
  ])('for security %i, and a client with AD, neither or DO, is %j', async (security, expected) => {
    const { udp } = await start((request) => ({ ...address(request), security }));
    const found = [];
    for (const options of [['+ad'], ['+noad'], ['+noad', '+dnssec']])
      found.push((await dig(udp, 'a.example.', ...options)).flags.includes('ad'));
    expect(found).toEqual(expected);
  });
});
