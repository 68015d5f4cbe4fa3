import { duringTest, startScripted } from '@zonecut/lab';
import {
  Ede,
  Name,
  RRType,
  Rcode,
  encodeProxyControl,
  extendedErrorOption,
  parseProxyControl,
} from '@zonecut/wire';
import { expect, onTestFinished, test } from 'vitest';
import { Stub } from '../src/index.ts';

const SECRET = Name.parse('secret.example.');
const hex = (code, text) => ({ code, data: Buffer.from(text, 'hex') });
const report = (text) => ({ code: 65001, data: encodeProxyControl(parseProxyControl(text)) });
const [HOST_LOCAL, SITE_LOCAL] = [hex(65002, '0001'), hex(65002, '0003')];

/** `behave` gives the options of each reply, and perhaps its rcode. */
async function proxyWith(behave, policies, settings = { maxScope: 'global' }) {
  const server = await duringTest(
    startScripted(({ query, reply }) => {
      const { options, rcode = Rcode.NOERROR } = behave(query);
      return reply({ rcode, edns: { ...query.edns, options } });
    }),
  );
  const stub = new Stub({
    server: { protocol: 'udp', addresses: [server.address] },
    policies: policies.map(parseProxyControl),
    ...settings,
  });
  onTestFinished(() => stub.close());
  const asked = () => server.queries.map(({ question }) => `${question.name} ${question.type}`);
  return { server, stub, asked, query: () => stub.query(SECRET, RRType.A) };
}

test('one probe comes first, and every query carries each policy and an undefined scope', async () => {
  const behave = () => ({ options: [report('authenticated dane dot:0'), SITE_LOCAL] });
  const { server, asked, query } = await proxyWith(behave, ['authenticated pkix', 'encrypted']);
  await query();
  expect((await query()).proxy).toMatchObject({ scope: 'site-local', used: [{ dane: true }] });
  expect(asked()).toEqual(['resolver.arpa. 6', 'secret.example. 1', 'secret.example. 1']);
  const sent = [hex(65001, '000100023000'), hex(65001, '000100024000'), hex(65002, '0000')];
  for (const { query } of server.queries) expect(query.edns.options).toEqual(sent);
});

test.each([
  ['ignores the option', () => ({ options: [] }), 'does not support proxy control'],
  ['sends the options back', ({ edns }) => edns, 'does not support proxy control'],
  ['garbles its report', () => ({ options: [hex(65001, '00')] }), 'does not support proxy control'],
  [
    'says BADPROXYPOLICY',
    () => ({
      rcode: Rcode.REFUSED,
      options: [extendedErrorOption({ code: Ede.UNABLE_TO_CONFORM_TO_POLICY, text: 'no way' })],
    }),
    'cannot meet the policy: no way',
  ],
])('a proxy that %s never hears the name', async (_, behave, reason) => {
  const { asked, query } = await proxyWith(behave, ['authenticated']);
  await expect(query()).rejects.toThrow(reason);
  expect(asked()).toEqual(['resolver.arpa. 6']);
});

test.each([
  ['authenticated', 'encrypted dot:0'],
  ['authenticated pkix dane', 'authenticated pkix dot:0'],
  ['encrypted', 'unencrypted do53:0'],
  ['unencrypted', 'encrypted dot:0'],
  ['best-effort doh:0', 'encrypted dot:0'],
  ['best-effort default:0 do53:255', 'unencrypted do53-tcp:0'],
  ['best-effort name:a.example.', 'encrypted dot:0 name:b.example.'],
  ['best-effort ipv4hint=192.0.2.1', 'encrypted dot:0 ipv4hint=192.0.2.2'],
])('the policy "%s" is not met by "%s"', async (policy, used) => {
  const { query } = await proxyWith(() => ({ options: [report(used)] }), [policy]);
  await expect(query()).rejects.toThrow(`does not allow: ${used}`);
});

test('a reply that is weaker than the probe promised is rejected', async () => {
  const behave = ({ questions }) => ({
    options: questions[0].type === RRType.SOA ? [report('encrypted dot:0')] : [],
  });
  const { asked, query } = await proxyWith(behave, ['encrypted']);
  await expect(query()).rejects.toThrow('does not support proxy control');
  expect(asked()).toHaveLength(2);
});

test('a policy that rules nothing out needs no probe, and silence means a global scope', async () => {
  const { asked, query } = await proxyWith(() => ({ options: [] }), ['best-effort dot:0 default:1']);
  expect((await query()).proxy).toEqual({ used: [], scope: 'global' });
  expect(asked()).toEqual(['secret.example. 1']);
});

test.each([
  ['site-local', [SITE_LOCAL], 'link-local'],
  ['global', [], 'site-local'],
  ['link-local', [HOST_LOCAL], undefined],
])(
  'a name does not travel unencrypted to a proxy whose scope counts as %s',
  async (scope, options, maxScope) => {
    const behave = () => ({ options: [report('encrypted dot:0'), ...options] });
    const { asked, query } = await proxyWith(behave, ['encrypted'], { maxScope });
    await expect(query()).rejects.toThrow(`its scope is ${scope}`);
    expect(asked()).toHaveLength(1);
  },
);

test('nor does it when the policy rules out cleartext by its transports alone', async () => {
  const { asked, query } = await proxyWith(
    () => ({ options: [report('encrypted dot:0')] }),
    ['best-effort dot:0'],
    {},
  );
  await expect(query()).rejects.toThrow('its scope is global');
  expect(asked()).toHaveLength(1);
});

test.each([
  ['00016100026263', { xml: Buffer.from('a'), p7s: Buffer.from('bc') }],
  ['0001610000', undefined],
  ['0009', undefined],
])('the trust anchor is asked for with two zero lengths, and %s is read', async (data, files) => {
  const { server, stub } = await proxyWith(() => ({ options: [hex(65003, data)] }), []);
  expect(await stub.trustAnchor()).toEqual(files);
  expect(server.queries[0].query.edns.options).toEqual([hex(65003, '00000000')]);
});
