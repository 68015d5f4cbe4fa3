/** What the gateway says of itself: designations (RFC 9462) and resolver information (RFC 9606). */

import { parseConfig } from '@zonecut/config';
import { dig } from '@zonecut/lab';
import { Name, RRClass, RRType, formatRdata } from '@zonecut/wire';
import { expect, it } from 'vitest';
import { LocalAnswers } from '../src/local/local-answers.ts';
import { ask, query } from './clients.ts';
import { withCertificate } from './encrypted.ts';
import { address, start } from './gateway.ts';

const { startEncrypted } = withCertificate();

const warnings = (logged: string[]) => logged.filter((line) => line.includes('the certificate'));

it('designates each encrypted listener, at resolver.arpa and at the name in its certificate', async () => {
  const { udp, tls, https, quic, requests, logged } = await startEncrypted();
  for (const owner of ['_dns.resolver.arpa.', '_dns.DNS.example.', `_${udp.port}._dns.dns.example.`]) {
    const { answer, flags, text } = await dig(udp, owner, 'SVCB');
    expect(answer.map((record) => record.replace('key7', 'dohpath'))).toEqual([
      `${owner} SVCB 1 dns.example. alpn="dot" port=${tls.port} ipv4hint=127.0.0.1`,
      `${owner} SVCB 2 dns.example. alpn="h2" port=${https.port} ipv4hint=127.0.0.1 dohpath="/dns-query{?dns}"`,
      `${owner} SVCB 3 dns.example. alpn="doq" port=${quic.port} ipv4hint=127.0.0.1`,
    ]);
    expect(flags).toContain('aa');
    expect(text).toMatch(/ADDITIONAL SECTION:\ndns.example.\s+\d+\s+IN\s+A\s+127.0.0.1/i);
  }
  expect([requests, warnings(logged)]).toEqual([[], []]);
});

it('gives the addresses that clients see, and warns of what the certificate lacks', async () => {
  const discovery = { addresses: ['192.0.2.53', '2001:db8::53'] };
  const { udp, logged } = await startEncrypted(address, { discovery, tls: { name: 'other.example' } });
  expect((await dig(udp, '_dns.resolver.arpa', 'SVCB')).answer[0]).toMatch(
    /SVCB 1 other.example. alpn="dot" port=\d+ ipv4hint=192.0.2.53 ipv6hint=2001:db8::53$/,
  );
  expect(warnings(logged)).toEqual([
    expect.stringContaining('lacks the name other.example'),
    expect.stringContaining('lacks the address 192.0.2.53, 2001:db8::53'),
  ]);
});

it('merges listeners that differ only in address, omits default ports, and hides loopback from others', () => {
  const listen = ['quic://127.0.0.1', 'tls://192.0.2.1', 'tls://127.0.0.1', 'tls://[2001:db8::1]'];
  const config = parseConfig({ gateway: { listen, tls: { cert: 'c', key: 'k' } } });
  const local = new LocalAnswers(config, Name.parse('dns.example'));
  const question = { name: Name.parse('_dns.resolver.arpa'), type: RRType.SVCB, class: RRClass.IN };
  const seenBy = (...octets: number[]) =>
    local
      .find(question, Uint8Array.from(octets))!
      .answer.map(({ type, rdata }) => formatRdata(type, rdata).replaceAll('"', ''));
  expect(seenBy(10, 0, 0, 1)).toEqual(['1 dns.example. alpn=dot ipv4hint=192.0.2.1 ipv6hint=2001:db8::1']);
  expect(seenBy(127, 0, 0, 1)).toEqual([
    '1 dns.example. alpn=doq ipv4hint=127.0.0.1',
    '2 dns.example. alpn=dot ipv4hint=192.0.2.1,127.0.0.1 ipv6hint=2001:db8::1',
  ]);
});

it('answers NODATA for all else in resolver.arpa, and asks no iterator', async () => {
  const { udp, requests } = await start();
  for (const question of ['_dns.resolver.arpa SVCB', 'resolver.arpa A', 'a.b.Resolver.ARPA TXT']) {
    expect(await dig(udp, ...question.split(' '))).toMatchObject({
      status: 'NOERROR',
      answer: [],
      authority: [expect.stringMatching(/^resolver.arpa. SOA /i)],
    });
  }
  expect(requests).toEqual([]);
});

it('resolves other types at its own name, and tells strangers nothing', async () => {
  const open = await startEncrypted();
  expect((await dig(open.udp, 'dns.example')).answer).toEqual(['dns.example. A 192.0.2.1']);
  const closed = await startEncrypted(address, { allow: ['192.0.2.0/24'] });
  expect((await dig(closed.tls, '+tls', '_dns.resolver.arpa', 'SVCB')).status).toBe('REFUSED');
});

async function information(udp, owner: string, jsonType = 65280) {
  const { answer, flags } = await dig(udp, '+norec', owner, 'TYPE261');
  const json = await ask(udp, query(owner, { type: jsonType, flags: 0 }));
  expect([answer.length, json.answer.length, flags.includes('aa')]).toEqual([1, 1, true]);
  return [answer[0].replace(/^\S+ /, ''), JSON.parse(Buffer.from(json.answer[0].rdata).toString())];
}

it('gives one RESINFO record in each form, at both names, with AA and without RD', async () => {
  const resolverInfo = { infoUrl: 'https://dns.example/guide', identityUrl: 'https://dns.example/' };
  const { udp } = await startEncrypted(address, { resolverInfo });
  for (const owner of ['resolver.arpa', 'dns.example']) {
    expect(await information(udp, owner)).toEqual([
      'RESINFO "qnamemin" "exterr=0-3,6-14,18-22,27-28,30" "infourl=https://dns.example/guide" "deleg"',
      {
        qnameminimization: true,
        extendeddnerror: [0, 1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 18, 19, 20, 21, 22, 27, 28, 30],
        clientauth: false,
        resinfourl: 'https://dns.example/guide',
        identityurl: 'https://dns.example/',
      },
    ]);
  }
});

it.each([
  [{ qnameMinimization: false }, false],
  [{ forward: [{ zone: '.', to: ['udp://127.0.0.1:1'] }] }, false],
  [{ forward: [{ zone: 'corp', to: ['udp://127.0.0.1:1'] }] }, true],
])('claims only what the configuration does: %j', async (settings, minimises) => {
  const sections = {
    iterator: { ...settings, trustAnchors: [], deleg: false },
    codePoints: { resinfoJson: 65300 },
  };
  const { udp } = await start(address, {}, { serveStale: false }, sections);
  expect(await information(udp, 'resolver.arpa', 65300)).toEqual([
    `RESINFO ${minimises ? '"qnamemin" ' : ''}"exterr=0,13-14,18,20-22,28,30"`,
    expect.objectContaining({ qnameminimization: minimises }),
  ]);
});
