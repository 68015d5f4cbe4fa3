import { parseConfig } from '@zonecut/config';
import { createAuthority, duringTest } from '@zonecut/lab';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { checkScannerFiles } from '../src/check-files.ts';
import { openTarget } from '../src/targets/target.ts';
import { ACCOUNT, frame, startRegistry } from './epp-server.ts';

/** Keys of a.example, and the DS records that dnssec-dsfromkey makes of them. */
const OLD = {
  key: '257 3 15 Goe3nnQzlbCNVBsq+HcRnaF/miAlt0J9aAimZfTsNIU=',
  ds: '28258 15 2 C5E73EBB71834FC0B9EE8BBC852253D54570BF8DC7AE9C54E358334951AC4129',
};
const NEW = {
  key: '257 3 15 eji82VROwyVxN/WxoJx8epQP8cWV1PCjemv1Ck4g+xY=',
  ds: '39826 15 2 2DDA8A8361D26D729E3E3979B55B7BAFE8C45F209E4795FB703D592FFB78D7DD',
};

const before = {
  domain: 'a.example.',
  ns: ['ns.provider.test.', 'ns1.a.example.'],
  glue: [{ name: 'ns1.a.example.', addresses: ['192.0.2.1'] }],
  ds: [OLD.ds],
  nsTtl: 3600,
  dsTtl: 3600,
};
const ROLL = { ds: [NEW.ds] };
const MOVE = {
  ns: ['ns.other.test.', 'ns1.a.example.', 'ns2.a.example.'],
  glue: [
    { name: 'ns1.a.example.', addresses: ['2001:db8::1'] },
    { name: 'ns2.a.example.', addresses: ['192.0.2.2'] },
  ],
};

let authority, serverCert, clientCert;
beforeAll(async () => {
  authority = await createAuthority();
  serverCert = await authority.issue({ names: ['epp.example'] });
  clientCert = await authority.issue({ client: true });
});
afterAll(() => authority.stop());

async function setUp({ settings = {}, timeout, domain, ...kind } = {}) {
  const registry = await duringTest(
    startRegistry({
      tls: { ca: authority.caFile, cert: serverCert.certFile, key: serverCert.keyFile },
      domain: { ns: ['ns1.a.example', 'ns.provider.test'], signers: [OLD.ds], ...domain },
      hosts: { 'ns1.a.example': { addresses: ['192.0.2.1'] }, 'ns.provider.test': { addresses: [] } },
      ...kind,
    }),
  );
  const files = { ca: authority.caFile, cert: clientCert.certFile, key: clientCert.keyFile };
  const epp = {
    server: `127.0.0.1:${registry.port}`,
    serverName: 'epp.example',
    ...files,
    ...ACCOUNT,
    ...settings,
  };
  const config = parseConfig({ scanner: { parent: 'example', apply: { target: 'epp', timeout, epp } } });
  const target = await duringTest(openTarget({ config }));
  const apply = (changes, { keys = [], from = before } = {}) =>
    target.apply({ id: '1', before: from, after: { ...from, ...changes }, reason: '', keys });
  const writes = () => registry.commands.filter((command) => /^(create|update)/.test(command));
  return { registry, target, apply, writes };
}

const because = (kind, text) => ({ kind, reason: expect.stringContaining(text) });

test('one session serves changes that come together, reads before it writes, and logs out', async () => {
  const { registry, target, apply } = await setUp();
  expect(await Promise.all([apply(ROLL), apply(ROLL)])).toEqual([{ kind: 'applied' }, { kind: 'already' }]);
  expect(registry.domain.signers).toEqual([NEW.ds]);
  await target.stop();
  const read = ['info domain', 'info host'];
  expect(registry.commands).toEqual(['login', ...read, 'update domain', ...read, 'logout']);
});

test('a check of the files names each that cannot be used, and needs no server', async () => {
  const [server, { certFile: cert, keyFile: key }] = ['127.0.0.1:1', clientCert];
  const check = (scanner) => checkScannerFiles(parseConfig({ scanner: { parent: 'example', ...scanner } }));
  const epp = (files) => ({ apply: { target: 'epp', epp: { server, ...ACCOUNT, ...files } } });
  const primary = { server, key: { file: cert } };
  await check({ ...epp({ cert, key }), transfer: { server } });
  await expect(check(epp({ cert, key: serverCert.keyFile }))).rejects.toThrow('epp.cert and key are not');
  await expect(check({ transfer: primary })).rejects.toThrow(/transfer\.key\.file.*has no key/);
  await expect(check({ apply: { target: 'update', update: primary } })).rejects.toThrow('update.key.file');
});

test('a DS set can go and come back', async () => {
  const { registry, apply } = await setUp();
  expect(await apply({ ds: [] })).toEqual({ kind: 'applied' });
  expect(registry.domain.signers).toEqual([]);
  expect(await apply(ROLL, { from: { ...before, ds: [] } })).toEqual({ kind: 'applied' });
  expect(registry.domain.signers).toEqual([NEW.ds]);
});

test('a registry that takes keys gets keys, and nothing if one is unknown (RFC 5910 §4.2)', async () => {
  const keyed = { signerTag: 'keyData', domain: { signers: [OLD.key] } };
  const { registry, apply } = await setUp({ ...keyed, settings: { dnssec: 'key' } });
  expect(await apply(ROLL)).toEqual(because('refused', 'shows no key'));
  expect(await apply(ROLL, { keys: [NEW.key] })).toEqual({ kind: 'applied' });
  expect(registry.domain.signers).toEqual([NEW.key]);
  expect(await apply(ROLL, { keys: [NEW.key] })).toEqual({ kind: 'already' });
  expect(await (await setUp(keyed)).apply(ROLL)).toEqual(because('refused', 'scanner.apply.epp.dnssec'));
});

test.each([
  ['objects', false, ['create host', 'update host', 'create host', 'update domain']],
  ['attributes', true, ['update domain']],
])('name servers change as host %s', async (_, attributes, commands) => {
  const { registry, apply, writes } = await setUp({ attributes });
  expect(await apply(MOVE)).toEqual({ kind: 'applied' });
  expect(await apply(MOVE)).toEqual({ kind: 'already' });
  expect(writes()).toEqual(commands);
  expect(registry.domain).toMatchObject({ signers: [OLD.ds] });
  expect(registry.domain.ns.map((host) => [host, ...registry.hosts[host].addresses]).sort()).toEqual([
    ['ns.other.test'],
    ['ns1.a.example', '2001:db8::1'],
    ['ns2.a.example', '192.0.2.2'],
  ]);
});

test('a change that broke off among the hosts is finished by the next attempt', async () => {
  const { registry, apply, writes } = await setUp();
  registry.faults['update host'] = (socket) => socket.destroy();
  await expect(apply(MOVE)).rejects.toThrow(/^EPP to 127/);
  expect(await apply(MOVE)).toEqual({ kind: 'applied' });
  expect(writes()).toEqual(['create host', 'update host', 'create host', 'update domain']);
});

test('an update whose reply is lost is not sent again', async () => {
  const { registry, apply, writes } = await setUp();
  registry.faults['update domain'] = (socket) => socket.destroy();
  await expect(apply(ROLL)).rejects.toThrow(/^EPP to 127/);
  expect(await apply(ROLL)).toEqual({ kind: 'already' });
  expect(writes()).toEqual(['update domain']);
});

test('a session that the registry has dropped is replaced', async () => {
  const { registry, apply } = await setUp();
  await apply(ROLL);
  registry.hangUp();
  expect(await apply({ ds: [] }, { from: { ...before, ...ROLL } })).toEqual({ kind: 'applied' });
  expect(registry.commands.filter((command) => command === 'login')).toHaveLength(2);
});

test.each([
  ['a DS record', ({ domain }) => domain.signers.push(NEW.ds)],
  ['a name server', ({ domain }) => domain.ns.pop()],
  ['an address', ({ hosts }) => hosts['ns1.a.example'].addresses.push('192.0.2.9')],
  ['the whole domain', ({ codes }) => (codes['info domain'] = 2303)],
])('another channel that has changed %s wins', async (_, interfere) => {
  const { registry, apply, writes } = await setUp();
  interfere(registry);
  expect(await apply(ROLL)).toMatchObject({ kind: 'overtaken' });
  expect(writes()).toEqual([]);
});

test('a lock on the domain or on a host stops all of a change', async () => {
  const { registry, apply, writes } = await setUp();
  for (const status of ['clientUpdateProhibited', 'serverUpdateProhibited', 'pendingTransfer']) {
    registry.domain.statuses = [status];
    expect(await apply(MOVE)).toEqual(because('refused', `a.example. has the status ${status}`));
  }
  registry.domain.statuses = ['clientDeleteProhibited'];
  registry.hosts['ns1.a.example'].statuses = ['serverUpdateProhibited'];
  expect(await apply(MOVE)).toEqual(because('refused', 'ns1.a.example. has the status'));
  expect(writes()).toEqual([]);
});

test.each(['clientUpdateProhibited', 'serverUpdateProhibited'])(
  'under %s, the registry decides on a new DS set (RFC 10026 §6.1)',
  async (status) => {
    const { registry, apply } = await setUp({ domain: { statuses: [status] } });
    registry.codes['update domain'] = 2304;
    expect(await apply(ROLL)).toEqual(because('refused', 'the registry says 2304'));
    delete registry.codes['update domain'];
    expect(await apply(ROLL)).toEqual({ kind: 'applied' });
    expect(registry.domain).toMatchObject({ signers: [NEW.ds], statuses: [status] });
  },
);

test('a pending update is waited for, and not repeated', async () => {
  const { registry, apply, writes } = await setUp();
  registry.codes['update domain'] = 1001;
  await expect(apply(ROLL)).rejects.toThrow('has yet to decide: 1001');
  registry.domain.statuses = ['pendingUpdate'];
  await expect(apply(ROLL)).rejects.toThrow('pendingUpdate');
  Object.assign(registry.domain, { statuses: ['ok'], signers: [NEW.ds] });
  expect(await apply(ROLL)).toEqual({ kind: 'already' });
  expect(writes()).toEqual(['update domain']);
});

test('a host whose creation is pending is not named yet', async () => {
  const { registry, apply, writes } = await setUp();
  registry.hosts['ns.other.test'] = { addresses: [], statuses: ['pendingCreate'] };
  await expect(apply(MOVE)).rejects.toThrow('ns.other.test. has the status pendingCreate');
  expect(writes()).toEqual([]);
});

test("the registry's no is a refusal, and its own failure leaves the outcome open", async () => {
  const { registry, apply } = await setUp();
  registry.codes['update domain'] = 2306;
  expect(await apply(ROLL)).toEqual(because('refused', '2306 Result of update domain'));
  registry.codes['update domain'] = 2400;
  await expect(apply(ROLL)).rejects.toThrow('2400');
  expect(await (await setUp({ dnssec: false })).apply(ROLL)).toEqual(because('refused', 'secDNS-1.1'));
});

test('a refused login is not tried again at once', async () => {
  const { registry, apply } = await setUp({ settings: { password: 'not the one' } });
  await expect(apply(ROLL)).rejects.toThrow('login as scanner failed: 2200');
  await expect(apply(ROLL)).rejects.toThrow('login as scanner failed: 2200');
  expect(registry.commands).toEqual(['login']);
});

test.each([
  [{ serverName: 'other.example' }, /altnames/],
  [{ serverName: undefined }, /altnames/],
  [{ ca: undefined }, /certificate/],
])('the password goes to no server whose certificate fails: %o', async (settings, cause) => {
  const { registry, apply } = await setUp({ settings });
  await expect(apply(ROLL)).rejects.toThrow(cause);
  expect(registry.commands).toEqual([]);
});

test('files that will not do are named at the start', async () => {
  await expect(setUp({ settings: { key: serverCert.keyFile } })).rejects.toThrow('epp.cert and key are not');
  await expect(setUp({ settings: { ca: serverCert.keyFile } })).rejects.toThrow(
    'epp.ca is not a certificate',
  );
  await expect(setUp({ settings: { cert: `${serverCert.certFile}.gone` } })).rejects.toThrow('no such file');
});

test.each([
  ['has a DOCTYPE', (xml) => frame(xml.replace('<epp', '<!DOCTYPE epp [<!ENTITY e "x">]><epp'))],
  ['not well-formed', (xml) => frame(xml.replace('Result', '&e;'))],
  ['not well-formed', (xml) => frame(xml.slice(0, -30))],
  ['is not EPP', () => frame('<html/>')],
  ['to another command', (xml) => frame(xml.replace('zonecut-', 'other-'))],
  ['does not describe a.example.', (xml) => frame(xml.replace('>a.example<', '>b.example<'))],
  ['claims 4294967295 octets', () => Buffer.alloc(4, 0xff)],
  ['claims 0 octets', () => Buffer.alloc(4)],
])('a reply is not acted on: %s', async (cause, spoil) => {
  const { registry, apply, writes } = await setUp();
  registry.faults['info domain'] = (socket, xml) => socket.write(spoil(xml));
  await expect(apply(ROLL)).rejects.toThrow(cause);
  expect(writes()).toEqual([]);
});

test('a silent registry is given up on', async () => {
  const { registry, apply } = await setUp({ timeout: 0.1 });
  registry.faults.login = () => undefined;
  await expect(apply(ROLL)).rejects.toThrow('no reply in 100 ms');
});
