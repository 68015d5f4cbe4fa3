/** Users, TLS, and servers that cannot hold a queue. */

import { createAuthority, duringTest, scratchFolder, startNats } from '@zonecut/lab';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Status, connectNats } from '../index.ts';
import { PATIENT, eventually, freshContracts, note } from '../test/fixtures.ts';

async function open(url, options = {}) {
  const bus = await connectNats(url, options);
  onTestFinished(() => bus.close());
  return bus;
}

describe('a server that wants a client certificate and a password', () => {
  let authority, nats, client, elsewhere, right;
  beforeAll(async () => {
    authority = await createAuthority();
    const server = await authority.issue({ addresses: ['127.0.0.1'] });
    [client, elsewhere] = [
      await authority.issue({ client: true }),
      await authority.issue({ names: ['localhost'] }),
    ];
    nats = await startNats({
      config: `${tlsOf(server)}
        authorization { timeout: 30, users: [
          { user: dns, password: "s3 cret", permissions: { subscribe: ["_INBOX.dns.>", "test.>"] } }
          { user: guest, password: "s3 cret", permissions: { publish: { deny: "test.>" } } }
        ] }`,
    });
    const tls = { ca: authority.caFile, cert: client.certFile, key: client.keyFile };
    right = { user: 'dns', password: 's3 cret', tls };
  });
  afterAll(() => Promise.all([nats.stop(), authority.stop()]));

  const tlsOf = ({ certFile, keyFile }) =>
    `tls { cert_file: "${certFile}", key_file: "${keyFile}", ca_file: "${authority.caFile}", verify: true, timeout: 30 }`;

  async function withPasswordFile(content) {
    const passwordFile = join(await scratchFolder(), 'password');
    writeFileSync(passwordFile, content);
    return { ...right, password: undefined, passwordFile };
  }

  test("carries calls and queues, with every reply below the user's own inbox", async () => {
    const [{ Note, Service }, handler] = [freshContracts(), vi.fn(async () => {})];
    const bus = await open(nats.url, right);
    await bus.serve(Service, { echo: (request) => request });
    expect(await bus.client(Service).echo(note('hi'), PATIENT)).toEqual(note('hi'));
    const queue = await bus.queue(Note);
    await queue.consume(handler);
    await queue.push(note('queued'));
    await eventually(() => expect(handler).toHaveBeenCalledWith(note('queued')));
  });

  test('a call that the user may not make fails as such, and not by its deadline', async () => {
    const { Service } = freshContracts();
    const bus = await open(nats.url, { ...right, user: 'guest' });
    await expect(bus.client(Service).echo(note('hi'), PATIENT)).rejects.toMatchObject({
      status: Status.PERMISSION_DENIED,
      message: expect.stringContaining(Service.echo.subject),
    });
  });

  test.each([
    ['a line end', 's3 cret\n'],
    ['a byte-order mark and CRLF', '\ufeffs3 cret\r\n'],
    ['UTF-16', Buffer.from('\ufeffs3 cret\r\n', 'utf16le')],
  ])('takes a password from a file with %s', async (_, content) => {
    expect((await open(nats.url, await withPasswordFile(content))).connected).toBe(true);
  });

  const withTls = (changes) => ({ ...right, tls: { ...right.tls, ...changes } });
  test.each([
    [
      'a wrong password',
      () => ({ ...right, password: 'guess' }),
      'UNAUTHENTICATED',
      /refused the credentials/,
    ],
    ['no certificate', () => withTls({ cert: undefined, key: undefined }), 'UNAVAILABLE', /certificate/],
    ['no trust in its CA', () => withTls({ ca: undefined }), 'UNAVAILABLE', /certificate/],
    [
      'an empty password file',
      () => withPasswordFile('\n'),
      'FAILED_PRECONDITION',
      /^bus.passwordFile .*one line/,
    ],
    [
      'an endless password file',
      () => ({ ...right, passwordFile: '/dev/zero' }),
      'FAILED_PRECONDITION',
      /^bus.passwordFile .*larger than 1 MiB/,
    ],
    [
      'a missing CA file',
      () => withTls({ ca: `${client.certFile}.gone` }),
      'FAILED_PRECONDITION',
      /^bus.tls.ca .*ENOENT/,
    ],
    [
      'a key as its CA',
      () => withTls({ ca: client.keyFile }),
      'FAILED_PRECONDITION',
      /^bus.tls.ca .*no certificate/,
    ],
    [
      "another's key",
      () => withTls({ key: elsewhere.keyFile }),
      'FAILED_PRECONDITION',
      /^bus.tls.key .*not the private key/,
    ],
  ])('is not reached with %s', async (_, options, status, cause) => {
    await expect(connectNats(nats.url, await options())).rejects.toMatchObject({
      status: Status[status],
      message: expect.stringMatching(cause),
    });
  });

  test('is not trusted with a certificate for another host, or with none', async () => {
    const impostor = await duringTest(startNats({ jetstream: false, config: tlsOf(elsewhere) }));
    await expect(connectNats(impostor.url, right)).rejects.toThrow("does not match certificate's altnames");
    const plain = await duringTest(startNats({ jetstream: false }));
    await expect(connectNats(plain.url, right)).rejects.toThrow(/tls/i);
  });
});

test.each([
  ['has no JetStream', { jetstream: false }, 'NATS has no JetStream; start it with --jetstream'],
  ['has too few nodes', {}, 'bus.replicas is 3, and NATS is no cluster'],
])('a NATS that %s carries calls, and says why it has no queue', async (_, spec, cause) => {
  const { Note, Service } = freshContracts();
  const bus = await open((await duringTest(startNats(spec))).url, { replicas: 3 });
  await bus.serve(Service, { echo: (request) => request });
  expect(await bus.client(Service).echo(note('hi'), PATIENT)).toEqual(note('hi'));
  await expect(bus.queue(Note)).rejects.toThrow(cause);
});
