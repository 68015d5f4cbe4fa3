import {
  claimPort,
  corruptSignatures,
  duringTest,
  runZonecut,
  scratchFolder,
  startLab,
  startNats,
  startZonecut,
} from '@zonecut/lab';
import { afterAll, beforeAll, expect, test } from 'vitest';

const records = 'www A 192.0.2.1';
let lab;
beforeAll(async () => {
  lab = await startLab({ 'good.': { records }, 'bad.': { records, tamper: corruptSignatures('A') } });
});
afterAll(() => lab.stop());

const explainWith = (zonecut, ...args) => runZonecut(['explain', ...args, '--config', zonecut.configFile]);

test('it asks the running resolver, whose cache --no-cache passes over', async () => {
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }));
  const { stdout, stderr } = await explainWith(zonecut, 'www.good');
  expect(stderr).toBe('');
  expect(stdout).toMatch(/^NOERROR {2}secure\nwww\.good\.\s.*192\.0\.2\.1\n$/m);

  const kinds = async (...flags) =>
    JSON.parse((await explainWith(zonecut, 'www.good', '--json', ...flags)).stdout).steps.map(
      ({ kind }) => kind,
    );
  expect(await kinds()).not.toContain('exchange');
  expect(await kinds('--no-cache')).toContain('exchange');
});

test('it takes an address for its reverse name, and takes no server', async () => {
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }));
  const { stdout } = await explainWith(zonecut, '10.0.0.1', '--json');
  expect(JSON.parse(stdout)).toMatchObject({ name: '1.0.0.10.in-addr.arpa.', type: 'PTR' });
  expect(await explainWith(zonecut, 'www.good', 'A', '@127.0.0.1')).toMatchObject({
    status: 1,
    stderr: 'explain takes no server; leave out @127.0.0.1, or ask it with zonecut query\n',
  });
});

test('a failure is marked and explained, unless --cd skips validation', async () => {
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }));
  const { status, stdout } = await explainWith(zonecut, 'www.bad');
  expect(status).toBe(0);
  expect(stdout).toMatch(/─ ✗ .*\n\nSERVFAIL {2}EDE \d+ \(.+\): .*bad\./s);
  expect((await explainWith(zonecut, 'www.bad', '--cd')).stdout).toContain('NOERROR  not validated');
});

test.each(['ZONECUT_ADMIN_LISTEN', 'ZONECUT_BUS_URL'])(
  'with nothing at %s it resolves by itself, and says so',
  async (variable) => {
    const env = {
      [variable]: `${variable === 'ZONECUT_BUS_URL' ? 'nats://' : ''}127.0.0.1:${await claimPort()}`,
      ZONECUT_DATA_DIR: await scratchFolder(),
      ZONECUT_ITERATOR_ROOT_HINTS: lab.roots.rootHints,
      ZONECUT_ITERATOR_TRUST_ANCHORS: lab.roots.trustAnchors.join(),
    };
    const { stdout, stderr } = await runZonecut(['explain', 'www.good'], { env });
    expect(stderr).toMatch(/^No resolver is running \(.*127\.0\.0\.1.*\); resolving in this process\.\n$/);
    expect(stdout).toContain('NOERROR  secure');
  },
);

test('the admin route exists only where the iterator runs', async () => {
  const nats = await duringTest(startNats());
  const { adminUrl } = await duringTest(startZonecut({ bus: { url: nats.url } }, ['codec']));
  const env = { ZONECUT_ADMIN_LISTEN: new URL(adminUrl).host };
  expect(await runZonecut(['explain', 'www.good'], { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no iterator runs in that process'),
  });
});

test.each([
  ['is no protobuf', [0x0a, 0x7f]],
  ['holds no name', [0x0a, 1, 0xff]],
])('the admin route refuses a body that %s', async (_name, bytes) => {
  const { adminUrl } = await duringTest(startZonecut({ iterator: lab.roots }));
  const headers = { 'Content-Type': 'application/x-protobuf' };
  const reply = await fetch(`${adminUrl}/call/zonecut.v1.iterator.Explain`, {
    method: 'POST',
    headers,
    body: Uint8Array.from(bytes),
  });
  expect(reply.status).toBe(400);
});
