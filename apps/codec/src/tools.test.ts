/** What dig, kdig and drill print for one packet must come back as that packet. */

import { claimPort, runTool } from '@zonecut/lab';
import { createSocket } from 'node:dgram';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { forms, lines, textInput } from '../test/codec.ts';

const HEADER = ';; ->>HEADER<<- opcode: QUERY, status: NXDOMAIN, id: 0\n;; flags: qr rd ra ad;\n';
const OPTIONS = `;; OPT PSEUDOSECTION:
; EDNS: version: 0, flags: do; udp: 1232
; NSID: 6162
; CLIENT-SUBNET: 2001:db8::/33/0
; EXPIRE: 3600
; TCP KEEPALIVE: 30.5 secs
; KEY-TAG: 20326, 38696
; EDE: 7 (Signature Expired): (example. (key 1))
; OPT=65001: 01 02
; PAD: (5 bytes)
`;
const SECTIONS = String.raw`;; QUESTION SECTION:
;example. IN TXT

;; ANSWER SECTION:
example. 60 IN CNAME a\.b\200.example.
a\.b\200.example. 60 IN TXT "caf\195\169" "; (x)"

;; AUTHORITY SECTION:
example. 3600 IN SOA ns.example. admin.example. 1 7200 3600 1209600 300
example. 3600 IN RRSIG SOA 13 1 3600 20300101000000 20200101000000 1 example. AAECAwQF
example. 3600 IN NSEC a.example. NS SOA RRSIG NSEC TYPE1234

;; ADDITIONAL SECTION:
ns.example. 60 IN AAAA 2001:db8::1
`;

const server = createSocket('udp4');
let port;
let reply;

beforeAll(async () => {
  port = await claimPort();
  server.on('message', (query, client) => {
    reply.set(query.subarray(0, 2));
    server.send(reply, client.port, client.address);
  });
  await new Promise((resolve) => server.bind(port, '127.0.0.1', resolve));
});
afterAll(() => server.close());

function printedBy(command, text) {
  reply = forms(textInput(text)).wire;
  const [tool, ...options] = command.split(' ');
  return runTool(tool, ['@127.0.0.1', '-p', String(port), 'example.', 'TXT', ...options]);
}

it.each([
  'dig',
  'dig +multiline',
  'dig +ttlunits +noclass',
  'dig +unknownformat',
  'kdig',
  'kdig +multiline',
  'kdig +generic',
])('reads the output of %s', async (command) => {
  const printed = await printedBy(command, HEADER + OPTIONS + SECTIONS);
  expect(forms(textInput(printed)).text).toBe(forms({ wire: reply }).text);
});

it('reads the output of drill', async () => {
  const printed = await printedBy('drill', `${HEADER}; EDNS: version: 0, flags: do; udp: 1232\n${SECTIONS}`);
  expect(forms(textInput(printed)).wire).toEqual(reply);
});

it("reads kdig's RFC 8427 output", async () => {
  const json = await printedBy('kdig +json', HEADER + OPTIONS + SECTIONS);
  expect(forms({ json }).wire).toEqual(reply);
});

it('prints what dig prints', async () => {
  const printed = await printedBy('dig +nocmd +nostats', HEADER + OPTIONS + SECTIONS);
  // dig adds a first line, and spells out the expiry.
  const expected = lines(printed.replace(';; Got answer:', '').replace(' (1 hour)', ''));
  expect(lines(forms({ wire: reply }).text)).toEqual(expected);
});
