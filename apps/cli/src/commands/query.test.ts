import { claimPort, dig, duringTest, runZonecut, startLab, startScripted } from '@zonecut/lab';
import { Ede, EdnsFlag, Flag, Rcode, extendedErrorOption } from '@zonecut/wire';
import { afterAll, beforeAll, expect, test } from 'vitest';

let lab, knot;
beforeAll(async () => {
  lab = await startLab({ '.': { records: 'xn--bcher-kva MX 10 mail' } });
  knot = lab.zone('.').server;
});
afterAll(() => lab.stop());

const query = (args, env = {}) => runZonecut(['query', ...args], { env });
const sections = (text) => /;; QUESTION SECTION:.*(?=;; Query time)/s.exec(text)[0].split(/\s+/);

test('it prints what dig prints', async () => {
  const { stdout } = await query([`@${knot.address}`, 'bücher', 'mx', '--dnssec']);
  const { text } = await dig(knot, 'xn--bcher-kva', 'MX', '+dnssec', '+noidnout');
  expect(sections(stdout).join('')).toBe(sections(text).join(''));
  expect(stdout).toContain(`;; SERVER: ${knot.address}#53 (UDP)`);
});

test('--short prints the data, and --json the members of RFC 8427', async () => {
  const args = ['xn--bcher-kva', 'MX', `@[${knot.ipv6}]:53`];
  expect((await query([...args, '--short'])).stdout).toBe('10 mail.\n');
  expect(JSON.parse((await query([...args, '--json'])).stdout)).toMatchObject({ RCODE: 0, ANCOUNT: 1 });
});

test('without a server it asks the configured gateway, over a protocol that it has', async () => {
  const { stdout } = await query(['.', 'SOA'], { ZONECUT_GATEWAY_LISTEN: `tcp://${knot.address}` });
  expect(stdout).toContain(`;; SERVER: ${knot.address}#53 (TCP)`);
});

test('flags reach the server, and its reason for a failure is shown as plain text', async () => {
  const options = [extendedErrorOption({ code: Ede.SIGNATURE_EXPIRED, text: 'old\x1b[2J' })];
  const server = await duringTest(
    startScripted(({ query, reply }) => reply({ rcode: Rcode.SERVFAIL, edns: { ...query.edns, options } })),
  );
  const full = await query(['example', `@${server.address}`, '--tcp', '--cd', '--dnssec']);
  const short = await query(['example', `@${server.address}`, '--short']);

  const [{ query: sent, transport }] = server.queries;
  expect([transport, sent.flags & Flag.CD, sent.edns.flags]).toEqual(['tcp', Flag.CD, EdnsFlag.DO]);
  expect(full.stdout).toContain('; EDE: 7 (Signature Expired): (old\\027[2J)');
  expect(short).toEqual({
    status: 0,
    stdout: '',
    stderr: 'SERVFAIL  EDE 7 (Signature Expired): old<U+001B>[2J\n',
  });
});

test.each([
  [['example'], 'connection refused; start zonecut run'],
  [['example', '@udp://localhost'], 'needs an IP address after udp://'],
  [['example', '--require', 'encrypted,dane'], 'cannot be both encrypted and authenticated'],
  [['example', '--transports', 'h3'], '--transports takes udp, tcp, tls, https, quic, any; not "h3"'],
  [['example', '--ca', '/dev/null'], '/dev/null holds no certificate'],
  [['example', '--probe'], 'leave "example" out'],
  [['example', '--shrt'], "unknown option '--shrt' (Did you mean --short?)"],
])('%j fails in one line', async (args, reason) => {
  const { status, stderr } = await query(args, {
    ZONECUT_GATEWAY_LISTEN: `udp://127.0.0.1:${await claimPort()}`,
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^.+\n$/)]);
  expect(stderr).toContain(reason);
});
