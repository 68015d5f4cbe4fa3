/** Zones that the public tree does not have, asked with dig. */

import { dig, startLab, startUnbound, startZonecut } from '@zonecut/lab';
import { afterAll, beforeAll, expect, test } from 'vitest';

const records = 'www A 10.0.0.1';
const unsigned = { records, sign: false };
let internet, office, forwarder, zonecut;

beforeAll(async () => {
  [internet, office] = await Promise.all([
    startLab({ 'example.': { records: 'www A 192.0.2.1' }, 'signed.example.': { records } }),
    startLab({
      '.': { sign: false },
      'cluster.local.': unsigned,
      'corp.example.': unsigned,
      'branch.corp.example.': { ...unsigned, servers: [{ software: 'nsd' }] },
      'strict.example.': unsigned,
      'sent.example.': unsigned,
      'hole.sent.example.': { records: 'www A 10.0.0.2', sign: false, delegation: () => '', servers: [{}] },
    }),
  ]);
  forwarder = await startUnbound({ ...office.roots, trustAnchors: [] }, ['local-zone: "local." nodefault']);
  const stub = (lab, zone, more = {}) => ({ zone, to: [lab.zone(zone).server.ipv4], ...more });
  const forward = (zone, more = {}) => ({
    zone,
    to: [`udp://${forwarder.address}:${forwarder.port}`],
    ...more,
  });
  zonecut = await startZonecut({
    iterator: {
      ...internet.roots,
      stub: [
        stub(office, 'corp.example.', { validate: false }),
        stub(office, 'strict.example.'),
        stub(office, 'hole.sent.example.'),
        stub(internet, 'signed.example.'),
      ],
      forward: [forward('cluster.local'), forward('sent.example', { validate: false })],
    },
  });
});
afterAll(() => Promise.all([zonecut, forwarder, office, internet].map((each) => each.stop())));

test.each([
  [
    'a special-use zone is forwarded and taken as unsigned, with nothing more to set',
    'cluster.local.',
    '10.0.0.1',
  ],
  ['a forward zone may be unsigned below a signed parent', 'sent.example.', '10.0.0.1'],
  ['a stub zone may be too', 'corp.example.', '10.0.0.1'],
  ["a stub zone's referrals are followed", 'branch.corp.example.', '10.0.0.1'],
  ['a stub zone inside a forward zone is not forwarded', 'hole.sent.example.', '10.0.0.2'],
])('%s', async (_what, zone, address) => {
  // The parent's signed denial of these names is in the cache first.
  await dig(zonecut, 'absent.example.');
  const { answer, flags } = await dig(zonecut, `www.${zone}`);
  expect(answer).toEqual([`www.${zone} A ${address}`]);
  expect(flags).not.toContain('ad');
});

test('a stub zone is validated unless it says otherwise', async () => {
  expect((await dig(zonecut, 'www.signed.example.')).flags).toContain('ad');
  expect((await dig(zonecut, 'www.strict.example.')).status).toBe('SERVFAIL');
});
