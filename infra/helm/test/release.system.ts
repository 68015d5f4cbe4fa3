/** The rendered commands, configuration and NATS permissions, as real processes from the image's files. */

import {
  claimHost,
  createAuthority,
  dig,
  duringTest,
  runTool,
  runZonecut,
  scratchFolder,
  startLab,
} from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { secret, startCluster } from './cluster.ts';
import { configOf, find, render } from './helm.ts';
import { errorsFrom } from './nats-session.ts';
import { startPrometheus } from './prometheus.ts';

const read = (file) => readFileSync(file, 'utf8');
const WWW = ['www.example. A 192.0.2.1'];

let lab, roots;
beforeAll(async () => {
  const hosting = { software: 'nsd' };
  lab = await startLab({
    'example.': { records: 'www A 192.0.2.1' },
    'leaving.example.': { records: '@ CDS 0 0 0 00\n@ CDNSKEY 0 3 0 AA==', servers: [hosting] },
    'expired.example.': { sign: { inception: -7200, expiration: -3600 }, servers: [hosting] },
    'flagged.': { sign: { keys: { first: 'flagged' } }, records: 'victim A 192.0.2.66', servers: [hosting] },
  });
  roots = {
    config: { iterator: { rootHints: 'root.hints', trustAnchors: ['root.key'] } },
    files: { 'root.hints': read(lab.roots.rootHints), 'root.key': read(lab.roots.trustAnchors[0]) },
  };
});
afterAll(() => lab?.stop());

const violationsIn = (log) => log.split('\n').filter((line) => /violation|authentication error/i.test(line));
const natsLogOf = (cluster) =>
  cluster
    .podsNamed('nats')
    .map((pod) => pod.log())
    .join('');
const metricsOf = async (pod) => (await fetch(pod.url('admin', '/metrics'))).text();

describe('with the default values, and a user for another program', () => {
  const nats = { clients: { 'mail-filter': { calls: ['iterator.Resolve'] } } };
  let cluster;
  beforeAll(async () => void (cluster = await startCluster(await render({ ...roots, nats }))));
  afterAll(() => cluster?.stop());
  const gateway = (protocol) => cluster.service('gateway', 53, protocol);

  test('a private client gets validated answers over UDP and TCP, and a public one is refused', async () => {
    for (const [protocol, option] of Object.entries({ UDP: '+notcp', TCP: '+tcp' })) {
      const reply = await dig(gateway(protocol), option, 'www.example.');
      expect(reply).toMatchObject({ answer: WWW, flags: expect.arrayContaining(['ad']) });
      const outsider = (await claimHost()).ipv4;
      expect(await dig(gateway(protocol), '-b', outsider, option, 'www.example.')).toMatchObject({
        status: 'REFUSED',
      });
    }
    expect(await cluster.pod('gateway').exec('zonecut', 'query', 'www.example')).toContain('192.0.2.1');
    expect(violationsIn(natsLogOf(cluster))).toEqual([]);
  });

  const as = (user, ...commands) =>
    errorsFrom(cluster.pod('nats').address, { user, pass: cluster.credential(`nats-${user}`) }, ...commands);

  test('only the iterator may store into the cache', async () => {
    const store = 'PUB zonecut.v1.cache.Store.zonecut-cache-0 0\r\n';
    expect(await as('iterator', store)).toEqual([]);
    for (const user of ['gateway', 'cache', 'codec', 'translog', 'scanner', 'scanworker', 'console'])
      expect(await as(user, store), user).toEqual([
        expect.stringContaining('Permissions Violation for Publish'),
      ]);
    expect(await errorsFrom(cluster.pod('nats').address, {}, store)).toEqual(['Authorization Violation']);
  });

  test("a gateway's user can read its own replies, but neither read nor write another's", async () => {
    expect(await as('gateway', 'SUB _INBOX.gateway.a 1')).toEqual([]);
    const reads = [
      '_INBOX.iterator.>',
      '_INBOX.>',
      '>',
      'zonecut.v1.iterator.Resolve',
      'zonecut.v1.cache.Lookup.*',
    ];
    const writes = [
      '_INBOX.iterator.a',
      '_INBOX.gateway.a',
      'zonecut.v1.cache.event.ShardAnnounced',
      '$JS.API.INFO',
    ];
    for (const command of [
      ...reads.map((each) => `SUB ${each} 1`),
      ...writes.map((each) => `PUB ${each} 0\r\n`),
    ])
      expect(await as('gateway', command), command).toEqual([
        expect.stringContaining('Permissions Violation'),
      ]);
    expect(violationsIn(natsLogOf(cluster))).not.toEqual([]);
  });

  test('the other program may make its calls and get their replies, and no more', async () => {
    expect(await as('mail-filter', 'PUB zonecut.v1.iterator.Resolve 0\r\n')).toEqual([]);
    expect(await as('iterator', 'PUB _INBOX.mail-filter.a 0\r\n')).toEqual([]);
    expect(await as('mail-filter', 'PUB zonecut.v1.iterator.Flush 0\r\n')).toHaveLength(1);
  });

  test('without NATS, a gateway stays in its Service and answers what it knows', async () => {
    await Promise.all(cluster.podsNamed('nats').map((pod) => pod.stop()));
    const [pod, iterator] = [cluster.pod('gateway'), cluster.pod('iterator')];
    await expect.poll(() => iterator.passes(iterator.container.readinessProbe)).toBe(false);
    expect(await dig(gateway('UDP'), 'www.example.')).toMatchObject({ answer: WWW });
    expect(await pod.passes(pod.container.readinessProbe)).toBe(true);
  });
});

test('an existing NATS takes the rendered users into an account', async () => {
  const objects = await render('small', 'existing-nats', roots);
  const [cwd, { ipv4 }] = [await scratchFolder(), await claimHost()];
  const users = find(objects, 'ConfigMap', 'zonecut-nats').data['users.conf'];
  writeFileSync(join(cwd, 'users.conf'), users);
  writeFileSync(join(cwd, 'nats.conf'), 'accounts { DNS { jetstream: enabled\ninclude "users.conf"\n} }');
  const names = users.match(/(?<=user: ")\w+/g);
  const env = Object.fromEntries(names.map((name) => [`PASSWORD_${name.toUpperCase()}`, `of${name}`]));
  const args = ['-c', 'nats.conf', '-js', '-sd', '.', '-a', ipv4, '-p', '4223', '-l', 'log'];
  const server = spawn('/usr/sbin/nats-server', args, { cwd, env, stdio: 'ignore' });
  onTestFinished(() => void server.kill('SIGKILL'));

  const passwords = Object.fromEntries(names.map((name) => [`nats-${name}`, `of${name}`]));
  const given = secret('passwords', { ...passwords, 'cookie-secrets': '0'.repeat(32) });
  const cluster = await duringTest(startCluster([...objects, given], [`${ipv4} nats.example`]));
  const reply = await dig(cluster.service('gateway', 53, 'UDP'), 'www.example.');
  expect(reply.answer).toEqual(WWW);
  expect(violationsIn(read(join(cwd, 'log')))).toEqual([]);
});

describe('with every service, and TLS to NATS', () => {
  let ca, cluster, objects;

  async function certificate(name, spec) {
    const { certFile, keyFile } = await ca.issue(spec);
    return secret(name, { 'tls.crt': read(certFile), 'tls.key': read(keyFile), 'ca.crt': read(ca.caFile) });
  }

  async function zoneKeys() {
    const cwd = join(ca.caFile, '..');
    writeFileSync(
      join(cwd, 'served.zone'),
      find(objects, 'ConfigMap', 'zonecut-authority').data['served.zone'],
    );
    const { authority } = configOf(objects, 'authority');
    writeFileSync(join(cwd, 'zonecut.yaml'), JSON.stringify({ dataDir: '.', authority }));
    const { stdout: ds } = await runZonecut(['zone', 'ds', 'served.example', '-c', 'zonecut.yaml'], { cwd });
    const files = readdirSync(join(cwd, 'keys')).map((name) => [name, read(join(cwd, 'keys', name))]);
    return { ...secret('zone-keys', Object.fromEntries(files)), ds };
  }

  beforeAll(async () => {
    ca = await createAuthority();
    objects = await render('everything', {
      ...roots,
      scanner: { files: { 'parent.zone': read(lab.zone('example.').file) } },
    });
    const bothWays = ['extendedKeyUsage=serverAuth,clientAuth'];
    objects.push(
      await certificate('nats-tls', {
        names: ['*.zonecut-nats-pods.dns.svc.cluster.local'],
        extensions: bothWays,
      }),
      await certificate('nats-client', { client: true }),
      await certificate('dns-tls', { names: ['dns.example'] }),
      await zoneKeys(),
      secret('tsig', { 'parent.key': 'for the scanner' }),
    );
    cluster = await startCluster(objects);
  });
  afterAll(() => Promise.all([cluster?.stop(), ca?.stop()]));

  const resolve = (...args) => dig(cluster.service('gateway', 53, 'UDP'), ...args);
  const post = (call, body, token) =>
    fetch(cluster.pod('console').url('admin', `/api/${call}`), {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  async function api(call, body = {}) {
    const response = await post(call, body, cluster.credential('console-token'));
    if (!response.ok) throw new Error(`${call}: ${await response.text()}`);
    return response.json();
  }

  test('NATS is three nodes, which demand TLS of clients and of each other', async () => {
    for (const pod of cluster.podsNamed('nats')) {
      const status = await (await fetch(pod.url('monitor', '/varz'))).json();
      expect(status).toMatchObject({ tls_required: true, tls_verify: true, cluster: { tls_required: true } });
      expect(status.jetstream.meta.cluster_size).toBe(3);
    }
  });

  test('it resolves over every transport, with the certificate and the blocklist that it was given', async () => {
    await expect
      .poll(() => metricsOf(cluster.pod('iterator')))
      .toMatch(/^zonecut_iterator_cache_shards\S* 2$/m);
    for (const [port, protocol, option] of [
      [853, 'TCP', '+tls'],
      [4443, 'TCP', '+https'],
      [853, 'UDP', '+quic'],
    ]) {
      const { address, port: target } = cluster.service('gateway', port, protocol);
      const args = [`@${address}`, '-p', `${target}`, `+tls-ca=${ca.caFile}`, '+tls-hostname=dns.example'];
      expect(await runTool('kdig', [...args, '+short', '+timeout=30', 'www.example.', option])).toContain(
        '192.0.2.1',
      );
    }
    const { address, port } = cluster.service('gateway', 4443);
    const json = await runTool('curl', [
      ...['--cacert', ca.caFile, '--noproxy', '*', '--resolve', `dns.example:${port}:${address}`],
      ...['-H', 'accept: application/dns-json', `https://dns.example:${port}/dns-query?name=www.example`],
    ]);
    expect(JSON.parse(json).Answer).toMatchObject([{ data: '192.0.2.1' }]);
    expect(await resolve('ads.example.')).toMatchObject({ status: 'NXDOMAIN', errors: [{ code: 15 }] });
    expect(await resolve('expired.example.')).toMatchObject({ status: 'SERVFAIL', errors: [{ code: 7 }] });
  });

  test('the authority signs with the keys of its Secret', async () => {
    const tag = /\sDS\s+(\d+)/.exec(find(objects, 'Secret', 'zone-keys').ds)[1];
    const { answer } = await dig(
      cluster.service('authority', 53, 'UDP'),
      '+dnssec',
      'served.example.',
      'DNSKEY',
    );
    expect(answer).toContainEqual(expect.stringMatching(`RRSIG DNSKEY .* ${tag} served.example.`));
  });

  test('a violation reaches the log, which verifies at its public port and in the console', async () => {
    expect(await resolve('victim.flagged.')).toMatchObject({ status: 'SERVFAIL' });
    await expect
      .poll(async () => JSON.stringify(await api('log/entries')))
      .toContain('signed victim.flagged.');
    expect(await api('log/entry', { index: 0 })).toMatchObject({
      inclusion: { outcome: 'verified' },
      validity: { outcome: 'verified' },
    });
    const { address, port } = cluster.service('translog', 80);
    await cluster.pod('console').exec('zonecut', 'log', 'verify', `http://${address}:${port}/log`);
  });

  test("a scan's change is applied, and the console steers the scanner", async () => {
    const domain = 'leaving.example.';
    const actions = async () =>
      (await api('scanner/history', { domain })).entries.map(({ action }) => action);
    await expect.poll(actions).toContain('applied');
    expect(await api('scanner/children')).toMatchObject({ parent: 'example.', total: 2 });
    await api('scanner/child', { domain });
    await api('scanner/lock', { domain, locked: true });
    await api('scanner/rescan', { domain });
    await api('scanner/resume');
    await expect(api('scanner/approve', { domain, proposal: 'none' })).rejects.toThrow(
      'has no CSYNC that waits',
    );
    expect(await actions()).toContain('locked');
    expect(await cluster.pod('console').exec('zonecut', 'scanner', 'status')).toContain('example.');

    const notify = ['+opcode=notify', '+norecurse', domain, 'CDS'];
    expect(await dig(cluster.service('scanner', 5359, 'UDP'), ...notify)).toMatchObject({
      status: 'NOERROR',
    });
  });

  test('the console needs its token, sees every process on the bus, and explains, decodes and flushes', async () => {
    expect((await post('overview', { range: '5m' }, 'not-the-token-at-all')).status).toBe(401);
    const healthy = async () =>
      (await api('overview', { range: '5m' })).instances
        .flatMap(({ health, services }) => (health === 'healthy' ? services : []))
        .sort()
        .join(' ');
    await expect.poll(healthy).toBe('cache cache codec console gateway iterator scanner scanworker translog');

    const name = 'www.example.';
    expect(await api('explain', { name })).toMatchObject({ security: 'secure' });
    expect(
      JSON.stringify(await api('decode', { packet: '0000010000010000000000000161000001' + '0001' })),
    ).toContain('a.');
    expect(await api('cache/inspect', { name })).toMatchObject({
      shard: expect.stringMatching(/^zonecut-cache-[01]$/),
      entries: [{ data: ['192.0.2.1'] }],
    });
    expect(await cluster.pod('console').exec('zonecut', 'explain', name)).toContain('192.0.2.1');
    await cluster.pod('console').exec('zonecut', 'flush', name);
    expect((await api('cache/inspect', { name })).entries).toEqual([]);
  });

  test('a pod has its own secrets and no others', () => {
    const has = (component, path) => readdirSync(join(cluster.pod(component).root, path));
    expect(has('gateway', 'credentials/own')).toEqual(['nats-gateway']);
    expect(has('gateway', 'credentials/nats-ca')).toEqual(['ca.crt']);
    expect(has('iterator', 'credentials')).not.toContain('tls');
    expect(has('scanner', 'secrets/tsig')).toEqual(['parent.key']);
  });

  test('each queue has three copies', async () => {
    const copies = async () => {
      const status = await (
        await fetch(cluster.pod('nats').url('monitor', '/jsz?streams=1&config=1'))
      ).json();
      return status.account_details[0].stream_detail.map(({ config }) => config.num_replicas);
    };
    await expect.poll(copies).toEqual([3, 3, 3, 3]);
  });

  test("promtool accepts every service's metrics", async () => {
    for (const pod of cluster.pods.filter(({ container }) => container.name !== 'nats'))
      await runTool('promtool', ['check', 'metrics'], { input: await metricsOf(pod) });
  });

  test('in Prometheus, every query of the dashboard and every series of an alert has data', async () => {
    const job = 'dns/zonecut';
    const services = cluster.pods.filter(({ container }) => container.name !== 'nats');
    const targets = services.map((pod) => `${pod.address}:${pod.portOf('admin')}`);
    const prometheus = await duringTest(startPrometheus(job, targets));
    const emptyAmong = async (queries) => {
      const results = await Promise.all(queries.map(prometheus.hasData));
      return queries.filter((_, index) => !results[index]);
    };

    // A gateway counts its failures from the first, which needs the iterator gone.
    await expect.poll(() => emptyAmong(['count_over_time(zonecut_iterator_waiting[5m]) > 1'])).toEqual([]);
    const iterator = cluster.pod('iterator');
    expect(await iterator.stop()).toBe(0);
    expect(await resolve('unknown.example.')).toMatchObject({ status: 'SERVFAIL' });

    const { panels } = JSON.parse(find(objects, 'ConfigMap', 'zonecut-dashboard').data['zonecut.json']);
    const charts = panels.flatMap(({ targets = [] }) => targets).map(({ expr }) => expr);
    const alerts = find(objects, 'PrometheusRule', 'zonecut-alerts').spec.groups.flatMap(
      ({ rules }) => rules,
    );
    const lately = (query) => `last_over_time((${query})[5m:1s])`;
    const queries = [
      ...charts.map((expr) => expr.replaceAll('$job', job).replaceAll('$__rate_interval', '5m')),
      ...alerts.flatMap(({ expr }) => expr.match(/\w+\{.*?\}/g)),
      // A sum by a label that does not exist would still have data.
      ...[...charts, ...alerts.map(({ expr }) => expr)].flatMap((expr) =>
        [...expr.matchAll(/by \((?:job, )?(\w+)\) \((?:\w+\()?(\w+)\{/g)].map(
          ([, label, name]) => `${name}{${label}!=""}`,
        ),
      ),
    ];
    // No test here overloads the resolver, so those reasons have no series.
    const expected = queries.map((query) => query.replace('"total-limit|', '"no-iterator|total-limit|'));
    await expect.poll(() => emptyAmong(expected.map(lately)), { interval: 1000 }).toEqual([]);
    expect(await prometheus.hasData(lately('zonecut_gateway_querys_total'))).toBe(false);
  }, 120_000);

  test('every pod stops cleanly, and none has overstepped its permissions or logged a secret', async () => {
    const services = cluster.pods.filter(({ container }) => container.name !== 'nats');
    const statuses = await Promise.all(services.map(async (pod) => [pod.name, await pod.stop()]));
    expect(statuses.filter(([, status]) => status !== 0)).toEqual([]);
    expect(existsSync(join(cluster.pod('translog').root, 'var/lib/zonecut/translog/log.db'))).toBe(true);

    const logs = cluster.pods.map((pod) => pod.log()).join('');
    expect(violationsIn(natsLogOf(cluster))).toEqual([]);
    for (const key of Object.keys(find(objects, 'Secret', 'zonecut-credentials').data))
      expect(logs.includes(cluster.credential(key)), key).toBe(false);
  });
});
