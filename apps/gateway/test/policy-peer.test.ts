/** The built product beside Unbound, with the same policy, over real signed zones. */

import { writeFileSync } from 'node:fs';
import {
  corruptSignatures,
  dig,
  digEach,
  duringTest,
  startLab,
  startUnbound,
  startZonecut,
} from '@zonecut/lab';
import { expect, it } from 'vitest';
import { until } from './gateway.ts';
import { fileOf } from './policy.ts';

const RECORDS = `
  v4 A 192.0.2.33
  both A 192.0.2.1
  both AAAA 2001:db8::1
  alias CNAME v4
  cloaked CNAME ads
  ads A 192.0.2.2
  ok.ads A 192.0.2.3
  inside A 10.0.0.1
  bogus A 192.0.2.4
  bogus AAAA 2001:db8::4`;

const POLICY = `$ORIGIN rpz.test.
$TTL 60
@ SOA . . 1 1 1 1 1
ads.example CNAME .
*.ads.example CNAME *.
ok.ads.example CNAME rpz-passthru.
data.example A 192.0.2.9
`;

const QUESTIONS = [
  ...['v4', 'both', 'alias', 'none'].map((label) => `${label}.example AAAA`),
  ...['ads', 'a.b.ads', 'ok.ads', 'data', 'inside'].map((label) => `${label}.example A`),
  'data.example MX',
];

it('filters and synthesises as Unbound does, and reloads on SIGHUP', async () => {
  const tamper = corruptSignatures('AAAA', 'bogus.example.');
  const lab = await duringTest(
    startLab({ 'example.': { records: RECORDS, tamper, servers: [{ software: 'nsd' }] } }),
  );
  const file = await fileOf(POLICY);
  const gateway = { blocklists: [file], dns64: { prefix: '64:ff9b::/96' }, rebinding: { protect: true } };
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots, gateway }));
  const unbound = await duringTest(
    startUnbound(lab.roots, [
      'module-config: "respip dns64 validator iterator"',
      'dns64-prefix: 64:ff9b::/96',
      'private-address: 10.0.0.0/8',
      'domain-insecure: inside.example',
      'rpz:',
      'name: rpz.test.',
      `zonefile: "${file}"`,
    ]),
  );
  const outcomes = async (server) =>
    (await digEach(server, QUESTIONS)).map(({ status, answer }, index) => [QUESTIONS[index], status, answer]);
  expect(await outcomes(zonecut)).toEqual(await outcomes(unbound));

  // RFC 6147 §5.5.
  const [plain, withDo, validating, bogus] = await digEach(zonecut, [
    'v4.example AAAA',
    'v4.example AAAA +dnssec',
    'v4.example AAAA +dnssec +cd',
    'bogus.example AAAA',
  ]);
  expect(plain.flags).not.toContain('ad');
  expect(withDo.flags).toContain('ad');
  expect(withDo.answer).toEqual(['v4.example. AAAA 64:ff9b::c000:221']);
  expect(validating.answer).toEqual([]);
  expect(bogus.status).toBe('SERVFAIL');

  const cloaked = await dig(zonecut, 'cloaked.example', '+dnssec');
  expect(cloaked).toMatchObject({ status: 'NXDOMAIN', flags: ['qr', 'rd', 'ra'], errors: [{ code: 15 }] });
  writeFileSync(file, 'other.example');
  process.kill(Number(/"pid":(\d+)/.exec(zonecut.log())[1]), 'SIGHUP');
  await until(
    async () => (await zonecut.metric('zonecut_gateway_policy_reloads_total', { outcome: 'applied' })) > 0,
  );
  expect((await dig(zonecut, 'cloaked.example')).answer).toContain('ads.example. A 192.0.2.2');
});
