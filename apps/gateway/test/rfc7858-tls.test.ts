/** Handshakes and certificates, for all three encrypted transports. */

import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readFile, rename, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { parseConfig } from '@zonecut/config';
import { createAuthority, dig, duringTest, runTool, scratchFolder } from '@zonecut/lab';
import { frame } from '@zonecut/transport';
import { expect, it, onTestFinished } from 'vitest';
import { checkGatewayFiles } from '../src/index.ts';
import { query, tcpClient } from './clients.ts';
import { SUBJECT, install, withCertificate } from './encrypted.ts';
import { address, until } from './gateway.ts';

const { pki, startEncrypted, kdig } = withCertificate();

async function tlsClient({ port }, options = {}) {
  const socket = connect({ host: '127.0.0.1', port, ca: pki.ca, ...options });
  onTestFinished(() => void socket.destroy());
  await once(socket, 'secureConnect');
  return socket.on('error', () => undefined);
}

it('answers dig over TLS and HTTPS, and tells its idle timeout over TLS', async () => {
  const { tls, https } = await startEncrypted();
  const checks = [`+tls-ca=${pki.authority.caFile}`, '+tls-hostname=dns.example', '+keepalive', 'a.example'];
  const [overTls, overHttps] = [await dig(tls, '+tls', ...checks), await dig(https, '+https', ...checks)];
  expect([overTls.answer, overHttps.answer]).toEqual([
    ['a.example. A 192.0.2.1'],
    ['a.example. A 192.0.2.1'],
  ]);
  expect(overTls.text).toContain('TCP KEEPALIVE: 10.0 secs');
  expect(overHttps.text).not.toContain('KEEPALIVE');
});

it('refuses TLS 1.1, and a query in the clear', async () => {
  const { tls, requests } = await startEncrypted();
  const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
  await expect(tlsClient(tls, old)).rejects.toThrow('protocol version');
  const plain = await tcpClient(tls);
  plain.socket.removeAllListeners('data').resume();
  plain.send(query('a.'));
  await plain.closed;
  expect(requests).toEqual([]);
});

it('ends a handshake that takes too long', async () => {
  const { tls, https, reaches } = await startEncrypted(address, { idleTimeout: 0.2 });
  const clients = [await tcpClient(tls), await tcpClient(https)];
  await Promise.all(clients.map(({ closed }) => closed));
  await reaches('connections', 0);
});

it('counts a handshake as a connection, and evicts it for a client that asks', async () => {
  const { tls, https, metric, reaches } = await startEncrypted(address, { maxConnections: 1 });
  const stalled = await tcpClient(https);
  await reaches('connections', 1);
  expect((await kdig(tls, 'a.example')).text).toContain('192.0.2.1');
  await stalled.closed;
  expect(await metric('connections_shed_total{action="evicted"}')).toBe(1);
});

it('with a client CA, answers only clients that show a certificate from it', async () => {
  const clients = await duringTest(createAuthority());
  const { tls, https, quic, requests } = await startEncrypted(address, { tls: { clientCa: clients.caFile } });
  const showing = ({ certFile, keyFile }) => [`+tls-certfile=${certFile}`, `+tls-keyfile=${keyFile}`];
  const [good, foreign] = [
    await clients.issue({ client: true }),
    await pki.authority.issue({ client: true }),
  ];
  const attempts = [tls, https, quic].flatMap((url) =>
    [[], showing(foreign)].map((args) =>
      kdig(url, 'no.example', '+timeout=1', ...args).catch(() => undefined),
    ),
  );
  for (const reply of await Promise.all(attempts)) expect(reply?.text ?? '').not.toContain('status:');
  expect(requests).toEqual([]);
  for (const url of [tls, https, quic])
    expect((await kdig(url, 'yes.example', ...showing(good))).text).toContain('192.0.2.1');
});

it('keeps its certificate through a bad renewal, and takes a good one from behind a swapped link', async () => {
  const folder = await scratchFolder();
  async function publish(version: string, certificate) {
    await mkdir(join(folder, version));
    const files = await install(certificate, join(folder, version));
    await symlink(version, join(folder, 'next'));
    await rename(join(folder, 'next'), join(folder, 'data'));
    return files;
  }
  const first = await publish('1', pki.certificate);
  const files = { cert: join(folder, 'data/tls.crt'), key: join(folder, 'data/tls.key') };
  const { tls, https, quic, logged } = await startEncrypted(address, { tls: files, idleTimeout: 3600 });
  const expectServed = async ({ certFile }) => {
    const { subject } = new X509Certificate(await readFile(certFile));
    for (const url of [tls, https, quic])
      expect((await kdig(url, '-d', 'a.example')).text).toContain(`#1, ${subject}`);
  };
  const open = await tlsClient(tls);
  const renewed = await pki.authority.issue(SUBJECT);

  await writeFile(first.cert, await readFile(renewed.certFile));
  await until(() => logged.some((line) => /is not the key of .*; the certificate in force stays/.test(line)));
  await expectServed(pki.certificate);

  await publish('2', renewed);
  await until(() => logged.some((line) => line.includes('a renewed certificate is in force')));
  await expectServed(renewed);
  open.write(frame(query('a.example')));
  expect([...(await once(open, 'data'))[0].subarray(2, 4)]).toEqual([0, 7]);
});

it('says in one line what is wrong with a file, and reads one as people save it', async () => {
  const folder = await scratchFolder();
  const { certFile, keyFile } = pki.certificate;
  const [cert, key] = [await readFile(certFile, 'utf8'), await readFile(keyFile, 'utf8')];
  const file = join(folder, 'file.pem');
  async function check(setting: string, content: string | Buffer | undefined) {
    if (content !== undefined) await writeFile(file, content);
    const tls = { cert: certFile, key: keyFile, [setting]: file };
    return checkGatewayFiles(parseConfig({ gateway: { tls } })).then(
      () => 'ok',
      (error) => error.message.replace(`gateway.tls.${setting}: ${file} `, ''),
    );
  }
  const locked = await runTool('openssl', ['pkey', '-in', keyFile, '-aes128', '-passout', 'pass:secret']);
  expect(await check('cert', undefined)).toBe('cannot be read: no such file or directory');
  expect(await check('cert', key)).toBe('holds no certificate in PEM');
  expect(await check('cert', cert + cert.slice(0, 200))).toBe('holds a certificate that is cut short');
  expect(await check('cert', new X509Certificate(cert).raw)).toMatch(/PEM$/);
  expect(await check('key', cert)).toBe('holds no private key in PEM');
  expect(await check('key', locked)).toMatch(/^has a passphrase/);
  expect(await check('clientCa', '')).toBe('holds no certificate in PEM');
  expect(await check('cert', Buffer.from(`\ufeff${key}${cert}`.replaceAll('\n', '\r\n'), 'utf16le'))).toBe(
    'ok',
  );
  expect(await check('key', `\ufeff${cert}${key}`.replaceAll('\n', '\r\n  '))).toBe('ok');
});
