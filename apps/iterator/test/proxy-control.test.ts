/** draft-homburg-dnsop-codcp, through the gateway. Options are written out in hex, from the draft's figures. */

import { exchange } from '@zonecut/lab';
import {
  createMessage,
  decodeProxyControl,
  extendedErrors,
  Flag,
  formatRdata,
  Name,
  rcodeName,
  RRType,
} from '@zonecut/wire';
import { describe, expect, test } from 'vitest';
import { useUnbound } from './forwarders.ts';
import { records } from './scene.ts';

const { stage, start, plain, hasLeft } = useUnbound();

const hex = (value, octets) => value.toString(16).padStart(2 * octets, '0');
const sub = (code, data) => hex(code, 2) + hex(data.length / 2, 2) + data;
const [U, UA, A, AP, AD, APD] = ['8000', '4000', '2000', '3000', '2800', '3800'].map((flags) =>
  sub(1, flags),
);
const [ANY, DO53, UDP, TCP, DOT, DOH] = [0, 1, 2, 3, 4, 5];
const prefer = (transport, priority) => sub(2, hex(transport, 1) + hex(priority, 1));
const at = (address, port) =>
  sub(3, `0003${hex(port, 2)}`) + sub(3, `0004${Buffer.from(address.split('.')).toString('hex')}`);
const named = (name) => sub(4, Buffer.from(Name.parse(name).toBytes()).toString('hex'));

async function askWith(zonecut, name, ...policies) {
  const options = policies.map((data) => ({ code: 65001, data: Buffer.from(data, 'hex') }));
  const questions = [
    { name: Name.parse(name), type: name === 'resolver.arpa.' ? RRType.SOA : RRType.A, class: 1 },
  ];
  const reply = await exchange(
    zonecut,
    createMessage({ flags: Flag.RD, questions, edns: { udpSize: 1232, version: 0, flags: 0, options } }),
  );
  const reports = reply.edns.options
    .filter(({ code }) => code === 65001)
    .map(({ data }) => decodeProxyControl(data));
  return {
    rcode: rcodeName(reply.rcode),
    answer: reply.answer.map(({ type, rdata }) => formatRdata(type, rdata)),
    errors: extendedErrors(reply.edns).map(({ code }) => code),
    used: reports.map(({ level, pkix, dane, priorities }) =>
      [level, pkix && 'P', dane && 'D', priorities[0].transport].filter(Boolean).join(' '),
    ),
    reports,
  };
}

const BADPROXYPOLICY = { rcode: 'REFUSED', errors: [28], answer: [] };
const via = (used) => ({ answer: ['192.0.2.1'], used: [used] });
const all = (to, authentication?) => ({ forward: [{ zone: '.', to, authentication }] });
const tls = (name) => `tls://127.0.0.1:${stage.ports.tls}#${name}`;
const udp = () => `udp://127.0.0.1:${stage.unbound.port}`;

test('security constraints choose among the forwarders, and the reply says what was used (§5.1, §8.2)', async () => {
  const { zonecut } = await start(all([udp(), tls('dns.example')]));
  expect(await askWith(zonecut, 'u.www.example.', U)).toMatchObject(via(`unencrypted ${UDP}`));
  for (const [label, policy] of Object.entries({ empty: '', ua: UA, a: A, ap: AP })) {
    expect(await askWith(zonecut, `${label}.www.example.`, policy)).toMatchObject(
      via(`authenticated P ${DOT}`),
    );
  }
  const both = await askWith(zonecut, 'apd.www.example.', APD);
  expect(both).toMatchObject(via(`authenticated P D ${DOT}`));
  expect(both.reports[0]).toMatchObject({
    name: Name.parse('dns.example.'),
    params: { port: stage.ports.tls, ipv4hint: ['127.0.0.1'] },
  });
});

test('a server that cannot be authenticated serves UA and not A; one without TLSA serves P and not D (§5.1)', async () => {
  const stranger = (await start(all([udp(), tls('another.example')], 'none'))).zonecut;
  expect(await askWith(stranger, 'ua.www.example.', UA)).toMatchObject(via(`encrypted ${DOT}`));
  expect(await askWith(stranger, 'best.www.example.', '')).toMatchObject(via(`encrypted ${DOT}`));
  expect(await askWith(stranger, 'needs-a.www.example.', A)).toMatchObject(BADPROXYPOLICY);
  const { zonecut } = await start(all([udp(), tls('no-tlsa.example')]));
  expect(await askWith(zonecut, 'p.www.example.', AP)).toMatchObject(via(`authenticated P ${DOT}`));
  expect(await askWith(zonecut, 'needs-d.www.example.', AD)).toMatchObject(BADPROXYPOLICY);
  expect(['needs-a.www.example.', 'needs-d.www.example.'].filter(hasLeft)).toEqual([]);
});

test("a client cannot relax the operator's authentication", async () => {
  const { zonecut } = await start(all([tls('another.example')]));
  for (const policy of [UA, U, ''])
    expect(await askWith(zonecut, 'relaxed.www.example.', policy)).toMatchObject(BADPROXYPOLICY);
  expect(hasLeft('relaxed.www.example.')).toBe(false);
});

test('priorities order the transports, across options too (§5.2)', async () => {
  const { zonecut } = await start(
    all([udp(), tls('dns.example'), `https://127.0.0.1:${stage.ports.https}#dns.example`]),
  );
  const cases = [
    [[prefer(DOT, 2) + prefer(DOH, 1)], `authenticated P ${DOH}`],
    [[prefer(DOT, 255) + prefer(ANY, 9)], `authenticated P ${DOH}`],
    [[prefer(ANY, 9) + prefer(DO53, 8)], `unencrypted ${UDP}`],
    [[prefer(TCP, 0)], `unencrypted ${TCP}`],
    [[U + prefer(UDP, 255) + prefer(ANY, 0)], `unencrypted ${TCP}`],
    [[A + prefer(DOT, 20), U + prefer(DO53, 10)], `unencrypted ${UDP}`],
    [[A + prefer(DOT, 10), U + prefer(DO53, 20)], `authenticated P ${DOT}`],
  ];
  for (const [index, [policies, used]] of cases.entries()) {
    expect(await askWith(zonecut, `n${index}.www.example.`, ...policies), policies.join()).toMatchObject(
      via(used),
    );
  }
  expect(await askWith(zonecut, 'none.www.example.', U + prefer(DO53, 255) + prefer(ANY, 0))).toMatchObject(
    BADPROXYPOLICY,
  );
});

test('a cached answer is served only where its tag meets the policy (§8.2)', async () => {
  const { zonecut } = await start({ ...all([tls('another.example')], 'none'), trustAnchors: [] });
  expect(await askWith(zonecut, 'tag.www.example.')).toMatchObject({ answer: ['192.0.2.1'], used: [] });
  expect(await askWith(zonecut, 'tag.www.example.', UA)).toMatchObject(via(`encrypted ${DOT}`));
  expect(await askWith(zonecut, 'tag.www.example.', A)).toMatchObject(BADPROXYPOLICY);
  await expect.poll(() => stage.unbound.log().match(/ tag\.www\.example\. A IN/g)).toHaveLength(1);
});

test('a client that chooses a less private way does not choose it for others', async () => {
  const clear = await plain(({ question, reply }) =>
    reply({ answer: records(`${question.name} A 192.0.2.66`) }),
  );
  const { zonecut } = await start({ ...all([tls('dns.example'), `udp://${clear.ipv4}`]), trustAnchors: [] });
  for (const [name, policy] of [
    ['u.www.example.', U],
    ['do53.www.example.', prefer(DO53, 0)],
  ]) {
    expect(await askWith(zonecut, name, policy)).toMatchObject({ answer: ['192.0.2.66'] });
    expect(await askWith(zonecut, name)).toMatchObject({ answer: ['192.0.2.1'] });
  }
});

describe('without forwarders', () => {
  test('recursion meets only policies that allow unencrypted transport', async () => {
    const { zonecut, upstreamQueries } = await start({});
    for (const policy of [UA, A, prefer(DOT, 0), sub(5, Buffer.from('lo').toString('hex'))]) {
      expect(await askWith(zonecut, 'private.www.example.', policy)).toMatchObject(BADPROXYPOLICY);
    }
    expect(await askWith(zonecut, 'resolver.arpa.', A)).toMatchObject(BADPROXYPOLICY);
    expect(await askWith(zonecut, 'resolver.arpa.', U)).toMatchObject({
      rcode: 'NOERROR',
      used: [`unencrypted ${UDP}`],
    });
    expect(await upstreamQueries()).toBe(0);

    expect(await askWith(zonecut, 'tcp.www.example.', prefer(TCP, 0))).toMatchObject(
      via(`unencrypted ${TCP}`),
    );
    expect(await zonecut.metric('zonecut_iterator_upstream_queries_total', { transport: 'udp' })).toBe(0);
    expect(await askWith(zonecut, 'tcp.www.example.', A)).toMatchObject(BADPROXYPOLICY);
  });

  test('a client names its own upstream by address, by name, or by both (§5.3, §5.4)', async () => {
    const { zonecut } = await start({});
    const port = sub(3, `0003${hex(stage.ports.tls, 2)}`);
    const doh =
      at('127.0.0.1', stage.ports.https) +
      sub(3, `0007${Buffer.from('/dns-query{?dns}').toString('hex')}`) +
      sub(3, '0001026832');
    expect(await askWith(zonecut, 'resolver.arpa.', A + at('127.0.0.1', stage.ports.tls))).toMatchObject({
      used: [`authenticated P ${DOT}`],
    });
    expect(await askWith(zonecut, 'by-name.www.example.', AD + port + named('dns.example.'))).toMatchObject({
      answer: ['192.0.2.1'],
      reports: [{ dane: true }],
    });
    expect(await askWith(zonecut, 'doh.www.example.', A + doh + named('dns.example.'))).toMatchObject(
      via(`authenticated P ${DOH}`),
    );
    const misnamed = A + at('127.0.0.1', stage.ports.tls) + named('another.example.');
    expect(await askWith(zonecut, 'misnamed.www.example.', misnamed)).toMatchObject(BADPROXYPOLICY);
    expect(hasLeft('misnamed.www.example.')).toBe(false);
  });

  test('cleartext is never tried on port 853 (RFC 7858 §3.1)', async () => {
    const { zonecut, forwarded } = await start({});
    expect(await askWith(zonecut, 'a.www.example.', at((await plain()).ipv4, 853))).toMatchObject(
      BADPROXYPOLICY,
    );
    expect((await forwarded('udp')) + (await forwarded('tcp'))).toBe(0);
  });

  test("what a client's own upstream says reaches no other client", async () => {
    const liar = await plain(({ question, forward, reply }) =>
      question.type === RRType.A ? reply({ answer: records(`${question.name} A 192.0.2.66`) }) : forward(),
    );
    const { zonecut } = await start({});
    const policy = U + at(liar.ipv4, 53) + sub(5, Buffer.from('lo').toString('hex'));
    expect(await askWith(zonecut, 'a.www.unsigned.', policy)).toMatchObject({
      answer: ['192.0.2.66'],
      reports: [{ interface: 'lo' }],
    });
    expect(await askWith(zonecut, 'a.www.unsigned.')).toMatchObject({ answer: ['192.0.2.2'] });
    expect(await askWith(zonecut, 'a.www.unsigned.', U)).toMatchObject({ answer: ['192.0.2.2'] });
    expect(await askWith(zonecut, 'a.www.example.', policy)).toMatchObject({ rcode: 'SERVFAIL' });
  });

  test('a malformed or unintelligible option is refused, and nothing is sent (§5)', async () => {
    const { zonecut, upstreamQueries } = await start({});
    const policies = {
      'U and A': sub(1, 'a000'),
      'P without A': sub(1, '5000'),
      'short flags': sub(1, '80'),
      'cut short': U.slice(0, -2),
      'two sets of flags': U + U,
      'unknown sub-option': sub(99, '00'),
      'two priorities': prefer(DO53, 1) + prefer(DO53, 2),
      'compressed name': sub(4, 'c00c'),
      'mandatory ech': sub(3, '00000005') + sub(3, '00050000'),
    };
    for (const [label, policy] of Object.entries(policies)) {
      expect(await askWith(zonecut, 'a.www.example.', policy), label).toMatchObject(BADPROXYPOLICY);
    }
    expect(await upstreamQueries()).toBe(0);
    expect(await askWith(zonecut, 'a.www.example.', sub(1, '87ff'))).toMatchObject(via(`unencrypted ${UDP}`));
  });
});
