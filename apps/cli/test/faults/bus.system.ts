/** The built program on a NATS that is guarded, or that lacks JetStream. */

import { createAuthority, duringTest, runZonecut, startLab, startNats, startZonecut } from '@zonecut/lab';
import { expect, test } from 'vitest';
import { outcomeOf } from './load.ts';

test('over TLS with a client certificate and no JetStream, resolution works and the scanner says why it cannot', async () => {
  const lab = await duringTest(startLab({ 'example.': { records: 'www A 192.0.2.1' } }));
  const authority = await duringTest(createAuthority());
  const [server, client] = [
    await authority.issue({ addresses: ['127.0.0.1'] }),
    await authority.issue({ client: true }),
  ];
  const config = `
    tls { cert_file: "${server.certFile}", key_file: "${server.keyFile}", ca_file: "${authority.caFile}", verify: true, timeout: 30 }
    authorization { user: dns, password: s3cret, timeout: 30 }`;
  const { url } = await duringTest(startNats({ jetstream: false, config }));
  const tls = { ca: authority.caFile, cert: client.certFile, key: client.keyFile };
  const zonecut = await duringTest(
    startZonecut({ bus: { url, user: 'dns', password: 's3cret', tls }, iterator: lab.roots }),
  );

  expect(await outcomeOf(zonecut, 'www.example.')).toBe('answered');
  await expect.poll(zonecut.log).toContain('it needs JetStream');
  expect(zonecut.log()).not.toContain('s3cret');
  const run = (args, env = {}) =>
    runZonecut([...args, '--config', zonecut.configFile], {
      env: { ZONECUT_ADMIN_LISTEN: '127.0.0.1:0', ...env },
    });
  expect(await run(['flush', 'www.example'])).toMatchObject({ status: 0 });

  for (const [service, env, line] of [
    [
      'scanworker',
      {},
      /^cannot open the JetStream stream \w+: NATS has no JetStream; start it with --jetstream\n$/,
    ],
    [
      'codec',
      { ZONECUT_BUS_PASSWORD: 'guess' },
      /^NATS at \S+ refused the credentials; correct them in bus.user and its password\n$/,
    ],
    [
      'codec',
      { ZONECUT_BUS_TLS_KEY: server.keyFile },
      /^bus.tls.key \S+ cannot be used: it is not the private key .*\n$/,
    ],
  ])
    expect(await run(['run', service], env)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(line),
    });
});
