// Expectations are also put to Unbound, which shows that they and the lab are right.

import { ALGORITHM_ZONES, INTERNET, dig, startLab, startUnbound, startZonecut } from '@zonecut/lab';
import type { Lab } from '@zonecut/lab';
import { Ede } from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startCluster } from './cluster.ts';
import { resolverFor, www } from './expectations.ts';

let lab: Lab;
beforeAll(async () => void (lab = await startLab(INTERNET)));
afterAll(() => lab?.stop());

const isSha1 = ({ algorithm }) => algorithm === 5 || algorithm === 7;

describe.each([
  { title: 'Unbound', start: (roots) => startUnbound(roots), sha1: true },
  { title: 'Zonecut in one process', start: (roots) => startZonecut({ iterator: roots }), sha1: false },
  { title: 'Zonecut as services on NATS', start: startCluster, sha1: false },
])('$title', ({ start, sha1 }) => {
  const { resolver, expectDig, expectDelv, expectZone, expectProofs } = resolverFor(() => lab, start);

  test.each(ALGORITHM_ZONES)('judges algorithm $algorithm with $denial, from $software', async (zone) => {
    const optOut = zone.denial === 'opt-out';
    await expectZone(zone.name, sha1 || !isSha1(zone), { optOut });
    await expectProofs(zone.name, 'secure', { optOut });
  });

  test.each([
    ['under an NSEC3 parent', 'secure.hashed.'],
    ['under an opt-out parent', 'secure.opt-out.'],
    ['delegated without glue', 'glueless.example.'],
    ['served only over IPv6', 'ipv6-only.example.'],
    ['on the same server as its parent', 'same-server.secure.example.'],
  ])('validates a zone %s', async (_, zone) => {
    await expectZone(zone, true);
    await expectProofs(zone, 'secure');
  });

  test.each([
    ['unsigned, under an NSEC parent', 'insecure.example.'],
    ['unsigned, under an NSEC3 parent', 'insecure.hashed.'],
    ['unsigned, under an opt-out parent', 'insecure.opt-out.'],
    ['unsigned, on the same server as its parent', 'same-server.secure.hashed.'],
    ['signed, with no DS', 'island.example.'],
    ['signed, under an unsigned parent', 'island.unsigned.'],
  ])('finds a zone insecure that is %s', async (_, zone) => {
    await expectZone(zone, false);
    await expectProofs(zone, 'insecure');
  });

  describe.each([
    ['expired.example.', [Ede.SIGNATURE_EXPIRED]],
    ['premature.example.', [Ede.SIGNATURE_NOT_YET_VALID]],
    ['wrong-ds.example.', [Ede.DNSKEY_MISSING, Ede.DNSSEC_BOGUS]],
    ['stripped.example.', [Ede.RRSIGS_MISSING]],
    ['corrupted.example.', [Ede.DNSSEC_BOGUS]],
  ])('in the bogus zone %s', (zone, codes) => {
    test('fails, and says why', async () => {
      const { errors } = await expectDig(`www.${zone}`, 'SERVFAIL', false);
      expect(codes).toContain(errors[0]?.code);
      expect(errors[0].text).toContain(zone);
      await expectDelv(`www.${zone} A`, 'failure', 'failed');
    });

    test('gives the data only to a client that sets CD', async () => {
      await expectDig(`www.${zone} +cd`, 'NOERROR', false, [www(zone)]);
      await expectDig(`www.${zone}`, 'SERVFAIL', false);
    });
  });

  test('fails on a forged denial, and still validates the rest of its zone', async () => {
    await expectDig('absent.bad-denial.example.', 'SERVFAIL', false);
    await expectDig('www.bad-denial.example. TXT', 'SERVFAIL', false);
    await expectDig('www.bad-denial.example.', 'NOERROR', true, [www('bad-denial.example.')]);
  });

  test('proves that a TLD does not exist', async () => {
    const { authority } = await expectDig('www.absent.', 'NXDOMAIN', true);
    expect(authority).toEqual([expect.stringMatching(/^\. SOA /)]);
    await expectDelv('www.absent. A', 'nxdomain', 'secure');
  });

  test.each([
    ['alias.secure.example.', 'secure.example.', true],
    ['to-secure.secure.example.', 'secure.hashed.', true],
    ['to-insecure.secure.example.', 'insecure.example.', false],
    ['to-secure.insecure.example.', 'secure.example.', false],
  ])('follows the CNAME at %s, and is as sure as of its weaker half', async (name, zone, secure) => {
    await expectDig(name, 'NOERROR', secure, [`${name} CNAME www.${zone}`, www(zone)]);
    await expectDelv(`${name} A`, 'answer', secure ? 'secure' : 'insecure');
  });

  test('takes the rcode from the end of a CNAME chain (RFC 6604)', async () => {
    const cname = 'to-nowhere.secure.example. CNAME absent.secure.hashed.';
    await expectDig('to-nowhere.secure.example.', 'NXDOMAIN', true, [cname]);
    await expectDig('to-bogus.secure.example.', 'SERVFAIL', false);
  });

  test('follows a DNAME into another zone', async () => {
    await expectDig('www.moved.secure.example.', 'NOERROR', true, [
      'moved.secure.example. DNAME secure.opt-out.',
      'www.moved.secure.example. CNAME www.secure.opt-out.',
      www('secure.opt-out.'),
    ]);
    await expectDelv('www.moved.secure.example. A', 'answer', 'secure');
  });

  test('takes DS from the parent, also where one server has both zones', async () => {
    const zone = 'same-server.secure.example.';
    await expectDig(`${zone} DS`, 'NOERROR', true, [lab.zone(zone).ds.trim().replace(' IN', '')]);
    await expectDig('same-server.secure.hashed. DS', 'NOERROR', true);
  });

  test('gives signatures only for DO, and AD only for AD or DO (RFC 6840 §5.8)', async () => {
    const zone = 'secure.example.';
    await expectDig(`www.${zone} +noadflag`, 'NOERROR', false, [www(zone)]);
    const signature = expect.stringMatching(/ RRSIG A 13 3 /);
    await expectDig(`www.${zone} +noadflag +dnssec`, 'NOERROR', true, [www(zone), signature]);
  });

  test('truncates an answer that is too big for UDP, and gives all of it over TCP', async () => {
    expect((await dig(resolver(), 'big.secure.example.', 'TXT', '+ignore')).flags).toContain('tc');
    const { answer, flags } = await dig(resolver(), 'big.secure.example.', 'TXT', '+tcp');
    expect(answer).toHaveLength(20);
    expect(flags).toContain('ad');
  });

  test.each(['+notcp', '+tcp'])('answers over IPv6 with %s', async (transport) => {
    const reply = await dig(
      { address: '::1', port: resolver().port },
      'www.secure.example.',
      'AAAA',
      transport,
    );
    expect(reply.answer).toEqual(['www.secure.example. AAAA 2001:db8:ffff::1']);
  });
});

describe.each([
  { title: 'Unbound', start: (roots) => startUnbound(roots, ['domain-insecure: expired.example.']) },
  {
    title: 'Zonecut',
    start: (roots) =>
      startZonecut({ iterator: { ...roots, sha1: true, negativeTrustAnchors: ['expired.example.'] } }),
  },
])('$title, with SHA-1 and a negative trust anchor', ({ start }) => {
  const { expectDig, expectZone } = resolverFor(() => lab, start);

  test.each(ALGORITHM_ZONES.filter(isSha1))('validates algorithm $algorithm with $denial', (zone) =>
    expectZone(zone.name, true, { optOut: zone.denial === 'opt-out' }),
  );

  test('answers from the bogus zone that it names, and from no other (RFC 7646)', async () => {
    await expectZone('expired.example.', false);
    await expectDig('www.premature.example.', 'SERVFAIL', false);
  });
});

describe('Zonecut, where Unbound 1.17 can fail', () => {
  const { expectDig, expectDelv } = resolverFor(
    () => lab,
    (roots) => startZonecut({ iterator: roots }),
  );

  test.each(['CNAME', 'DNAME'])(
    'validates a question for %s below a DNAME (RFC 6672 §5.3.1)',
    async (type) => {
      await expectDig(`www.moved.secure.example. ${type}`, 'NOERROR', true, [
        'moved.secure.example. DNAME secure.opt-out.',
        'www.moved.secure.example. CNAME www.secure.opt-out.',
      ]);
    },
  );

  test('follows a signed wildcard CNAME to a denial in an unsigned zone', async () => {
    const name = 'a.dangling.secure.example.';
    await expectDig(name, 'NXDOMAIN', false, [`${name} CNAME absent.insecure.example.`]);
    await expectDelv(`${name} A`, 'nxdomain', 'insecure');
  });
});
