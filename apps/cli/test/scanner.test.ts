/** The scanner as its users run it: real processes, real children, and a real parent that takes UPDATE. */

import { loadTrustPoints, signerText } from '@zonecut/anchors';
import { parseConfig } from '@zonecut/config';
import {
  ask,
  claimPort,
  duringTest,
  runTool,
  runZonecut,
  scratchFolder,
  startLab,
  startNats,
  startUnbound,
  startZonecut,
} from '@zonecut/lab';
import { DS, Flag, RRType, Rcode, SOA, formatRdata } from '@zonecut/wire';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';

const UNSIGN = '@ CDS 0 0 0 00\n@ CDNSKEY 0 3 0 AA==';

/** While it is shut, the queries to the slow server wait. */
const gate = { shut: undefined, waiting: 0 };
const slow = {
  software: 'nsd',
  async script({ forward }) {
    if (gate.shut) gate.waiting++;
    await gate.shut;
    return forward();
  },
};
function shutGate() {
  let open;
  Object.assign(gate, { waiting: 0, shut: new Promise((resolve) => (open = resolve)) });
  return () => {
    gate.shut = undefined;
    open();
  };
}

const primary = { updates: true };
const hosting = { software: 'nsd' };
const lagging = {
  software: 'nsd',
  // Serves the zone from before it had CDS records.
  script: async ({ question, forward, query }) =>
    [RRType.CDS, RRType.CDNSKEY].includes(question.type) && earlier.has(question.type)
      ? { ...earlier.get(question.type), id: query.id, questions: query.questions }
      : forward(),
};
const earlier = new Map();
let rollingPolicy = (text) => text;

let lab;
beforeAll(async () => {
  const leaving = (server) => ({ records: UNSIGN, servers: [server] });
  lab = await startLab({
    'once.': { servers: [primary] },
    'a.once.': leaving(hosting),
    'b.once.': leaving(hosting),
    'lag.once.': { servers: [hosting, lagging] },
    'quiet.once.': { servers: [hosting] },
    'kill.': { servers: [primary] },
    'a.kill.': leaving(slow),
    'b.kill.': leaving(slow),
    'roll.': { ttl: 2, servers: [primary] },
    'a.roll.': {
      ttl: 2,
      records: '* A 192.0.2.1',
      servers: [{ updates: true, configure: (text) => rollingPolicy(text) }],
    },
  });
  const lag = lab.zone('lag.once.');
  for (const type of ['CDS', 'CDNSKEY'])
    earlier.set(RRType[type], await ask(lag.server, 'lag.once.', type, { dnssec: true }));
  await lag.update({ records: UNSIGN });
});
afterAll(() => lab?.stop());

const parent = () => lab.zone('once.').server;
const update = (server = parent().address) => ({ target: 'update', update: { server, key: parent().key } });
const recordsOf = async (name, type) => (await ask(parent(), name, type, { flags: 0 })).answer;
const serialOf = async (zone) => SOA.decode((await recordsOf(zone, 'SOA'))[0].rdata).serial;
const jsonLines = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const pidOf = (zonecut) => JSON.parse(zonecut.log().split('\n')[0]).pid;

async function commandWith(scanner, iterator = lab.roots) {
  const folder = await scratchFolder();
  const [file, dataDir] = [join(folder, 'zonecut.yaml'), join(folder, 'data')];
  const admin = { listen: `127.0.0.1:${await claimPort()}` };
  writeFileSync(file, JSON.stringify({ dataDir, admin, iterator, scanner }));
  const run = (...args) => runZonecut([...args, '--config', file]);
  return {
    file,
    dataDir,
    run,
    scan: (...args) => run('scan', '--parent-zone', lab.zone('once.').file, ...args),
  };
}

test('a scan shows each verdict and where servers differ, and changes nothing', async () => {
  const { scan, dataDir } = await commandWith({ apply: update() });
  const serial = await serialOf('once.');
  const { status, stdout, stderr } = await scan();
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(/^a\.once\. +CDS +delete +\w.*\n +CSYNC +unchanged +\w/m);
  expect(stdout).toMatch(/^lag\.once\. +CDS +inconsistent /m);
  expect(stdout).toMatch(/ns1\.lag\.once\..*:\n +lag\.once\. CDS 0 0 0 00\n/);
  expect(stdout).toMatch(/ns2\.lag\.once\..*:\n +lag\.once\. CDS \(none\)\n/);
  expect([existsSync(dataDir), await serialOf('once.')]).toEqual([false, serial]);
});

test('a scan follows a rollover of the root key that a resolver has saved, and leaves that state alone', async () => {
  const retired = `1 13 2 ${'AB'.repeat(32)}`;
  const anchorFile = join(await scratchFolder(), 'root.ds');
  writeFileSync(anchorFile, `. DS ${retired}\n`);
  const { scan, dataDir } = await commandWith({}, { ...lab.roots, trustAnchors: [anchorFile] });
  const { points } = await loadTrustPoints(parseConfig({ dataDir, iterator: lab.roots }));
  const trusted = points[0].point.trusted.map(signerText);
  const zones = { '.': { configured: [retired], trusted, pending: [], revoked: [retired] } };
  const [stateFile, state] = [
    join(dataDir, 'trust-anchors.json'),
    JSON.stringify({ formatVersion: 1, zones }),
  ];
  mkdirSync(dataDir);
  writeFileSync(stateFile, state);
  expect(jsonLines(await scan('--json', 'a'))).toMatchObject([{ cds: { verdict: 'delete' } }]);
  expect(readFileSync(stateFile, 'utf8')).toBe(state);
});

test('with --apply, a scan obeys the brake and locks, and does not repeat itself on a stale file', async () => {
  const { file, scan, run } = await commandWith({ apply: update(), brake: { changes: 1 } });
  const serial = await serialOf('once.');
  const braked = await scan('--apply', '--json');
  expect(braked).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('applying is paused: 2 children'),
  });
  expect(jsonLines(braked)).toEqual(
    Object.entries({ a: 'delete', b: 'delete', lag: 'inconsistent', quiet: 'unchanged' }).map(
      ([label, verdict]) => ({
        domain: `${label}.once.`,
        cds: { verdict, reason: expect.any(String), ds: [] },
        csync: { verdict: 'unchanged', reason: expect.any(String), ns: [], glue: {} },
      }),
    ),
  );
  expect(await serialOf('once.')).toBe(serial);

  await run('scanner', 'lock', 'b.once');
  // A resolver without a scanner has the admin address by now.
  const { adminUrl } = await duringTest(startZonecut({ iterator: lab.roots }));
  const env = { ZONECUT_ADMIN_LISTEN: new URL(adminUrl).host };
  const resumed = await runZonecut(['scanner', 'resume', '--config', file], { env });
  expect(resumed.stderr).toMatch(/no scanner runs in that process.*state\.db/);
  const applied = await scan('--apply');
  expect(applied).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/b\.once\. withheld.*\na\.once\. applied/),
  });
  expect(jsonLines(await scan('--apply', '--json', 'a'))).toMatchObject([{ cds: { verdict: 'unchanged' } }]);
  expect([(await recordsOf('a.once.', 'DS')).length, (await recordsOf('b.once.', 'DS')).length]).toEqual([
    0, 1,
  ]);
  expect(await serialOf('once.')).toBe(serial + 1);
});

/** Stands before the parent. `isLost` is asked about each request and each reply. */
async function startRelay(isLost) {
  const server = createServer((client) => {
    const upstream = connect(53, parent().address);
    for (const [from, to, step] of [
      [client, upstream, 'request'],
      [upstream, client, 'reply'],
    ]) {
      from.on('data', (bytes) => isLost(step) || to.write(bytes));
      from.on('error', () => undefined).on('close', () => to.destroy());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

test('kill -9 of a worker or the coordinator, in mid-scan or mid-change, loses and repeats nothing', async () => {
  const nats = await duringTest(startNats());
  const kill = (zonecut) => process.kill(pidOf(zonecut), 'SIGKILL');
  let [fatalStep, isStuck] = ['request', false];
  const relay = await startRelay((step) => (isStuck ||= step === fatalStep));
  const scanner = {
    parent: 'kill.',
    zoneFile: lab.zone('kill.').file,
    apply: update(relay),
    lease: 3,
    queryTimeout: 30,
  };
  const settings = { bus: { url: nats.url }, iterator: lab.roots, scanner };
  const serial = await serialOf('kill.');

  const openGate = shutGate();
  const [coordinator, worker] = await Promise.all(
    [['scanner'], ['iterator', 'scanworker']].map((services) => duringTest(startZonecut(settings, services))),
  );
  await expect.poll(() => gate.waiting).toBeGreaterThan(0);
  kill(worker);
  await worker.restart();
  gate.waiting = 0;
  await expect.poll(() => gate.waiting).toBeGreaterThan(0);
  kill(coordinator);
  openGate();

  // First before the parent has the UPDATE, and then before we hear that it has.
  for (const [changes, nextStep] of [
    [0, 'reply'],
    [1, 'none'],
  ]) {
    await coordinator.restart();
    await expect.poll(() => isStuck).toBe(true);
    kill(coordinator);
    expect(await serialOf('kill.')).toBe(serial + changes);
    [fatalStep, isStuck] = [nextStep, false];
  }
  await coordinator.restart();
  await expect.poll(() => coordinator.metric('zonecut_scanner_children', { verdict: 'unchanged' })).toBe(2);
  expect([await recordsOf('a.kill.', 'DS'), await recordsOf('b.kill.', 'DS')]).toEqual([[], []]);
  expect(await serialOf('kill.')).toBe(serial + 2);
  expect(await coordinator.metric('zonecut_scanner_actions_total', { action: 'applied' })).toBe(2);
}, 180_000);

test('a Knot child rolls its KSK by itself, and validating resolvers never fail', async () => {
  const scanner = {
    parent: 'roll.',
    transfer: update().update,
    apply: update(),
    interval: 1,
    shortTtl: { ttl: 1, period: 0 },
  };
  const child = lab.zone('a.roll.').server;
  const [{ rdata }] = await recordsOf('a.roll.', 'DS');
  const oldTag = DS.decode(rdata).keyTag;

  // Knot keeps the old key for the TTL that it sees, which is the short one; parent-delay covers the old set's.
  rollingPolicy = (text) =>
    text.replace(
      /policy:\n.*cds-cdnskey-publish: none/s,
      `remote:
  - id: parent
    address: ${parent().address}
submission:
  - id: to-parent
    parent: parent
    check-interval: 1
    parent-delay: 4
policy:
  - id: given-keys
    ksk-lifetime: 6
    dnskey-ttl: 2
    zone-max-ttl: 2
    propagation-delay: 1
    ksk-submission: to-parent`,
    );
  await child.stop();
  await child.start();
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots, scanner }));
  const unbound = await duringTest(startUnbound(lab.roots));

  const failures = [];
  const hasOldKey = async () =>
    (await runTool('kdig', [`@${child.address}`, 'a.roll.', 'DNSKEY', '+multiline'])).includes(
      `id = ${oldTag}\n`,
    );
  expect(await hasOldKey()).toBe(true);
  // Goes on until the old key has been gone for longer than any TTL, and a new DS set has the normal one.
  for (let round = 0, withoutKey = 0, isRestored = false; withoutKey < 10 || !isRestored; round++) {
    for (const resolver of [zonecut, unbound]) {
      const { rcode, flags } = await ask(resolver, `n${round}.a.roll.`, 'A', { dnssec: true });
      if (rcode !== Rcode.NOERROR || !(flags & Flag.AD))
        failures.push({ round, rcode, isOurs: resolver === zonecut });
    }
    const [set] = await recordsOf('a.roll.', 'DS');
    isRestored ||= DS.decode(set.rdata).keyTag !== oldTag && set.ttl === 2;
    if (!(await hasOldKey())) withoutKey++;
    await sleep(250);
  }
  expect(failures).toEqual([]);

  const history = jsonLines(
    await runZonecut(['scanner', 'history', 'a.roll', '--json', '--config', zonecut.configFile]),
  );
  const [first] = history
    .filter(({ action }) => action === 'applied')
    .map(({ change }) => change)
    .reverse();
  expect(first).toMatchObject({
    before: { ds: [formatRdata(RRType.DS, rdata)], dsTtl: 2 },
    after: { dsTtl: 1 },
  });
});
