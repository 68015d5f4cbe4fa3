/** The built product with three threads. The kernel picks one for each new socket, so each check asks from many. */

import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { connectNats } from '@zonecut/bus';
import { cacheV1, iteratorV1 } from '@zonecut/contracts';
import {
  dig,
  digEach,
  duringTest,
  runTool,
  runZonecut,
  startLab,
  startNats,
  startZonecut,
} from '@zonecut/lab';
import { parseListenUrl } from '@zonecut/transport';
import { Name } from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { ask, tcpClient } from './clients.ts';
import { SUBJECT, install, withCertificate } from './encrypted.ts';
import { UNSCRIPTED, address, gate } from './gateway.ts';

/** So many sockets miss one of three threads once in 10^8 runs. */
const SOCKETS = 48;
const THREADS = ['0', '1', '2'];

const many = <T>(make: (index: number) => T) => Array.from({ length: SOCKETS }, (_, index) => make(index));
const distinct = (values) => [...new Set(values)];
const lines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const metric = (zonecut, name, labels?) => zonecut.metric(`zonecut_gateway_${name}`, labels);
const askAll = (server, name) => Promise.all(many(() => ask({ protocol: 'udp', ...server }, name)));
const statuses = async (server, name) => distinct((await askAll(server, name)).map(({ status }) => status));

/** Fails unless each thread takes some of the queries, and the total counts them all. */
async function onEveryThread<T>(zonecut, work: () => Promise<T>): Promise<T> {
  const read = () =>
    Promise.all(THREADS.map((thread) => metric(zonecut, 'thread_queries_total', { thread })));
  const [before, total] = [await read(), await metric(zonecut, 'queries_total')];
  const result = await work();
  expect((await read()).map((count, thread) => count > before[thread])).toEqual([true, true, true]);
  expect(await metric(zonecut, 'queries_total')).toBe(total + SOCKETS);
  return result;
}

describe('in one process', () => {
  const { pki } = withCertificate();
  let lab, zonecut, folder, urls;
  const file = (name: string) => join(folder, name);
  const trusting = () => [`+tls-ca=${pki.authority.caFile}`, '+tls-hostname=dns.example'];
  const digMany = (server, question: string) =>
    digEach(
      server,
      many(() => question),
    );

  beforeAll(async () => {
    lab = await startLab({ '.': { records: 'www A 192.0.2.1', sign: false } });
    folder = await mkdtemp(join(tmpdir(), 'workers-'));
    await writeFile(file('list'), 'first.example\n');
    zonecut = await startZonecut({
      iterator: { ...lab.roots, trustAnchors: [] },
      gateway: {
        workers: 3,
        listen: [
          'udp://0.0.0.0:0',
          ...['tcp', 'tls', 'https', 'quic'].map((scheme) => `${scheme}://127.0.0.1:0`),
        ],
        tls: await install(pki.certificate, folder),
        blocklists: [{ file: file('list'), answer: 'refused' }],
        queryLog: { file: file('queries') },
        proxyControl: { trustAnchorUrl: 'off' },
      },
    });
    await vi.waitUntil(() => zonecut.log().includes('gateway is listening'), 30_000);
    const bound = lines(zonecut.log())
      .find(({ workers }) => workers === 3)
      .listen.map(parseListenUrl);
    urls = Object.fromEntries(bound.map((url) => [url.protocol, { ...url, address: '127.0.0.1' }]));
  });
  afterAll(() => Promise.all([zonecut?.stop(), lab?.stop(), rm(folder, { recursive: true })]));

  it.each(['udp', 'tcp', 'tls', 'https'])(
    'every thread answers dig over %s, on a port that was 0',
    async (protocol) => {
      const flags = { udp: [], tcp: ['+tcp'] }[protocol] ?? [`+${protocol}`];
      const replies = await onEveryThread(zonecut, () =>
        digMany(urls[protocol], ['www.', ...flags].join(' ')),
      );
      expect(distinct(replies.map(({ answer }) => answer.join()))).toEqual(['www. A 192.0.2.1']);
    },
  );

  it('the main thread serves QUIC, and every thread knows its port', async () => {
    const target = ['@127.0.0.1', '-p', String(urls.quic.port), '+timeout=30'];
    expect(await runTool('kdig', [...target, ...trusting(), 'www.', '+quic'])).toContain('192.0.2.1');
    const replies = await digMany(urls.udp, '_dns.resolver.arpa. SVCB');
    expect(distinct(replies.map(({ answer }) => answer.join()))).toEqual([
      expect.stringContaining(`port=${urls.quic.port}`),
    ]);
  });

  it('every thread reaches the codec', async () => {
    const url = `https://127.0.0.1:${urls.https.port}/dns-query?name=www.`;
    const options = [
      '-sSf',
      '--noproxy',
      '*',
      '--cacert',
      pki.authority.caFile,
      '--http1.1',
      '-H',
      'Connection: close',
    ];
    const text = await onEveryThread(zonecut, () => runTool('curl', [...options, ...many(() => url)]));
    expect(text.match(/192\.0\.2\.1/g)).toHaveLength(SOCKETS);
  });

  it('every thread confirms the cookie of another (RFC 7873 §5.4)', async () => {
    const cookie = /COOKIE: (\w+)/.exec((await dig(urls.udp, 'www.')).text)![1];
    const replies = await digMany(urls.udp, `www. +header-only +nobadcookie +cookie=${cookie}`);
    expect(replies.map(({ status }) => status)).toEqual(many(() => 'NOERROR'));
  });

  it.each(['udp', 'tcp'])('a second Zonecut with workers finds the %s port in use', async (protocol) => {
    const gateway = {
      workers: 2,
      listen: [`${protocol}://${protocol === 'udp' ? '0.0.0.0' : '127.0.0.1'}:${urls[protocol].port}`],
    };
    const config = {
      dataDir: file('second'),
      admin: { listen: '127.0.0.1:0' },
      iterator: lab.roots,
      gateway,
    };
    await writeFile(file('second.yaml'), JSON.stringify(config));
    const exit = await runZonecut(['run', '--config', file('second.yaml')]);
    expect(exit).toMatchObject({ status: 1, stderr: expect.stringContaining('the port is in use') });
  });

  it('a flush reaches every thread', async () => {
    await askAll(urls.udp, 'www.');
    const misses = await metric(zonecut, 'misses_total');
    expect((await runZonecut(['flush', 'www.', '--config', zonecut.configFile])).status).toBe(0);
    await digMany(urls.udp, 'www.');
    expect(await metric(zonecut, 'misses_total')).toBe(misses + THREADS.length);
  });

  it('SIGHUP gives every thread the new policy', async () => {
    expect(await statuses(urls.udp, 'first.example.')).toEqual(['REFUSED']);
    await writeFile(file('list'), 'second.example\n');
    process.kill(lines(zonecut.log())[0].pid, 'SIGHUP');
    await expect.poll(() => metric(zonecut, 'policy_reloads_total', { outcome: 'applied' })).toBe(1);
    expect(await statuses(urls.udp, 'first.example.')).toEqual(['NXDOMAIN']);
    expect(await statuses(urls.udp, 'second.example.')).toEqual(['REFUSED']);
    expect(await metric(zonecut, 'list_entries')).toBe(1);
  });

  it('every thread takes a renewed certificate', async () => {
    const renewed = await pki.authority.issue(SUBJECT);
    await install(renewed, folder);
    await expect.poll(() => zonecut.log()).toContain('a renewed certificate is in force');
    const served = many(async () => {
      const socket = connect({ host: '127.0.0.1', port: urls.tls.port, ca: pki.ca });
      await once(socket, 'secureConnect');
      const { serialNumber } = socket.getPeerCertificate();
      socket.destroy();
      return serialNumber;
    });
    const { serialNumber } = new X509Certificate(await readFile(renewed.certFile));
    expect(distinct(await Promise.all(served))).toEqual([serialNumber]);
  });

  it('the query log has a whole line for each query, up to the stop', async () => {
    const total = await metric(zonecut, 'queries_total');
    await askAll(urls.udp, 'www.');
    expect((await zonecut.stop()).status).toBe(0);
    expect(lines(await readFile(file('queries'), 'utf8'))).toHaveLength(total + SOCKETS);
  });
});

describe('on NATS', () => {
  let nats, bus, zonecut;
  beforeAll(async () => {
    nats = await startNats();
    bus = await connectNats(nats.url, { name: 'test' });
    zonecut = await startGatewayAlone({ maxWaitingPerClient: SOCKETS, maxConnectionsPerClient: 30 });
  });
  afterAll(async () => {
    await Promise.all([zonecut?.stop(), bus?.close()]);
    await nats?.stop();
  });

  const startGatewayAlone = (gateway: object) =>
    startZonecut({ bus: { url: nats.url }, gateway: { workers: 3, ...gateway } }, ['gateway']);
  const serve = (resolve) => duringTest(bus.serve(iteratorV1.IteratorService, { resolve, ...UNSCRIPTED }));

  it('every thread says why a call failed, and logs it through the one logger', async () => {
    const replies = await askAll(zonecut, 'a.');
    expect(distinct(replies.map(({ errors }) => errors[0].text))).toEqual(['no iterator is running']);
    const warnings = () => lines(zonecut.log()).filter(({ msg }) => msg === 'no iterator is running');
    await expect
      .poll(() =>
        warnings()
          .map(({ thread = 0 }) => String(thread))
          .sort(),
      )
      .toEqual(THREADS);
    for (const line of warnings()) expect(line).toMatchObject({ level: 'warn', service: 'gateway' });
    expect(await metric(zonecut, 'failures_total', { reason: 'no-iterator' })).toBe(SOCKETS);
  });

  it('a changed delegation reaches every thread', async () => {
    await serve(address);
    const hotAfterAsking = async () => {
      const hits = await metric(zonecut, 'hits_total');
      await digEach(
        zonecut,
        many(() => 'www.example.'),
      );
      return (await metric(zonecut, 'hits_total')) - hits;
    };
    expect(await hotAfterAsking()).toBe(SOCKETS - THREADS.length);
    const empty = cacheV1.CutChanged.decode(Uint8Array.of(0x0a, 0));
    bus.publish(cacheV1.CutChanged, {
      ...empty,
      mark: { ...empty.mark, zone: Name.parse('example.').key },
    });
    // This response follows the event through NATS.
    await dig(zonecut, 'other.');
    expect(await hotAfterAsking()).toBe(SOCKETS - THREADS.length);
  });

  it("a client's connections are limited in total", async () => {
    await Promise.all(many(() => tcpClient(zonecut)));
    const seen = async () =>
      (await metric(zonecut, 'connections')) + (await metric(zonecut, 'connections_shed_total'));
    await expect.poll(seen).toBe(SOCKETS);
    expect(await metric(zonecut, 'connections')).toBeLessThanOrEqual(30);
  });

  it("a client's waiting queries are limited in total, and a stop lets every thread answer its own", async () => {
    const { script, release } = gate();
    await serve(script);
    onTestFinished(release);
    const waiting = askAll(zonecut, 'slow.');
    await expect.poll(() => metric(zonecut, 'waiting')).toBe(SOCKETS);
    expect(await statuses(zonecut, 'further.')).toEqual(['SERVFAIL']);

    const stopped = zonecut.stop();
    await expect.poll(() => zonecut.log()).toContain('stopping');
    release();
    expect(distinct((await waiting).map(({ status }) => status))).toEqual(['NOERROR']);
    expect((await stopped).status).toBe(0);
  });

  describe('with a thread that can be made to fail', () => {
    let folder, fragile;
    beforeAll(async () => {
      folder = await mkdtemp(join(tmpdir(), 'workers-'));
      const preload = join(folder, 'preload.cjs');
      const code = `
        Date.now = ((now) => () => now)(${Date.now()});
        if (require('node:worker_threads').threadId === 2)
          setInterval(() => require('node:assert')(!require('node:fs').existsSync(__dirname + '/fail'), 'on purpose'), 20);`;
      await writeFile(preload, code);
      vi.stubEnv('NODE_OPTIONS', `--require ${preload}`);
      fragile = await startGatewayAlone({ maxRatePerClient: 5 }).finally(() => vi.unstubAllEnvs());
    });
    afterAll(() => Promise.all([fragile?.stop(), rm(folder, { recursive: true })]));

    it("a client's rate is counted across threads, here on a stopped clock", async () => {
      await digEach(
        fragile,
        many(() => 'resolver.arpa. +nocookie +ignore'),
      );
      expect(await metric(fragile, 'rejected_total', { reason: 'rate' })).toBe(SOCKETS - 5);
    });

    it('its death ends the process, with the cause', async () => {
      await writeFile(join(folder, 'fail'), '');
      await expect.poll(() => fragile.log()).toContain('gateway thread 2 has died: on purpose');
      expect((await fragile.stop('SIGCONT')).status).toBe(1);
    });
  });
});
