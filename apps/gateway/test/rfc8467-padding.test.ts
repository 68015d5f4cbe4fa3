import { dig } from '@zonecut/lab';
import { OptionCode, decodeMessage } from '@zonecut/wire';
import { expect, it } from 'vitest';
import { ask, edns, query } from './clients.ts';
import { DNS_MESSAGE, withCertificate } from './encrypted.ts';
import { address, nameOf, response, text } from './gateway.ts';

const { startEncrypted, kdig, curl } = withCertificate();

/** The reply to `NNNN. TXT` has NNNN octets before padding: header, question, one record and OPT. */
const sized = (request) => text(request, parseInt(nameOf(request)) - (12 + 10 + 12 + 11));
const padded = edns({ options: [{ code: OptionCode.PADDING, data: Buffer.alloc(9, 0xff) }] });

it('pads to 468 octets on each encrypted transport, and answers all but the first as hits', async () => {
  const { tls, https, quic, requests, metric } = await startEncrypted();
  const replies = [
    await kdig(tls, 'a.example', '+padding'),
    await kdig(tls, 'a.example', '+padding'),
    await kdig(https, 'a.example', '+padding'),
    await kdig(https, 'a.example', '+padding', '+https-get'),
    await kdig(quic, 'a.example', '+padding'),
  ];
  for (const { text, octets } of replies)
    expect([text, octets]).toEqual([expect.stringContaining('192.0.2.1'), 468]);
  expect([requests.length, await metric('hits_total')]).toEqual([1, 4]);
  expect(await metric('queries_total{protocol="https"}')).toBe(2);
});

it('pads only where the query was padded and the transport is encrypted', async () => {
  const { udp, tcp, tls, https, quic } = await startEncrypted();
  // Header 12, question 15, record 16, OPT 11.
  for (const url of [tls, https, quic])
    expect((await kdig(url, 'a.example', '+edns', '+nopadding')).octets).toBe(54);
  for (const url of [udp, tcp])
    expect((await ask(url, query('a.example', { edns: padded }))).octets).toBe(54);
});

it('counts the option but not the two length octets, and stops at the payload size over TLS', async () => {
  const { tls, quic } = await startEncrypted(sized);
  const size = async (url, octets, bufsize) =>
    (await kdig(url, `${String(octets).padStart(4, '0')}.`, 'TXT', '+padding', `+bufsize=${bufsize}`)).octets;
  expect(await size(tls, 464, 1232)).toBe(468);
  expect(await size(tls, 465, 1232)).toBe(936);
  expect(await size(tls, 1000, 1232)).toBe(1232);
  expect(await size(tls, 1230, 1232)).toBe(1230);
  expect(await size(tls, 1000, 4096)).toBe(1404);
  expect(await size(tls, 2000, 1232)).toBe(2000);
  expect(await size(quic, 1000, 1232)).toBe(1404);
});

it('puts the option last, and fills it with zeros', async () => {
  const errors = [{ code: 3, text: 'why' }];
  const { https } = await startEncrypted((request) => response({ ...address(request), errors }));
  const options = [...padded.options, { code: OptionCode.COOKIE, data: Buffer.alloc(8, 1) }];
  for (const path of ['miss', 'hit']) {
    const message = query('a.', { edns: edns({ options }) });
    const { body } = await curl(https, '', ['-H', `content-type: ${DNS_MESSAGE}`], message);
    const sent = decodeMessage(body).edns!.options;
    expect([body.length, sent.map(({ code }) => code)], path).toEqual([468, [10, 15, 12]]);
    expect(new Set(sent[2]!.data)).toEqual(new Set([0]));
  }
});

it.each([
  ['maximal', (size) => size === 1400, false],
  ['random-length', (size) => size >= 58 && size <= 58 + 468, true],
  ['random-block-length', (size) => [234, 468, 702, 936].includes(size), true],
  ['none', (size) => size === 54, false],
])('pads by the policy %s', async (padding, isRight, varies) => {
  const { tls } = await startEncrypted(address, { padding });
  const options = ['+tls', '+padding=128', '+nocookie', '+bufsize=1400', '+keepopen'];
  const { text } = await dig(tls, ...options, ...Array(20).fill('a.example'));
  const sizes = [...text.matchAll(/rcvd: (\d+)/g)].map(([, size]) => Number(size));
  expect(sizes.filter(isRight)).toHaveLength(20);
  expect(new Set(sizes).size > 1).toBe(varies);
});
