/** Scans of children on Knot, NSD and BIND, with look-ups through a real iterator. */

import { connectNats, createLocalBus, Status } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { ask, runTool, runZonecut, startNats, startZonecut } from '@zonecut/lab';
import { silentTelemetry } from '@zonecut/telemetry';
import { NS, RRType, typeName } from '@zonecut/wire';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createExaminer } from '../src/examine/examiner.ts';
import { formatDs } from '../src/parent/delegation.ts';
import { APPENDIX_A, CHILDREN, MOODS, SINGLE_SERVER } from './children.ts';
import { domainOf, host, startProviders } from './providers.ts';

const { UNCHANGED, UPDATE, DELETE, INCONSISTENT, REJECTED, PENDING } = scannerV1.Verdict;

let world, nats, resolver, bus;

beforeAll(async () => {
  world = await startProviders(CHILDREN, (turn) => (MOODS[turn.question.name.firstLabel] ?? passOn)(turn));
  nats = await startNats();
  resolver = await startZonecut({ bus: { url: nats.url }, iterator: world.lab.roots }, ['iterator', 'cache']);
  bus = await connectNats(nats.url);
});

afterAll(async () => {
  await bus?.close();
  await resolver?.stop();
  await nats?.stop();
  await world?.stop();
});

const passOn = ({ forward }) => forward();

function examinerWith(scanner = {}, iterator = {}, on = bus) {
  const config = parseConfig({ scanner: { queryTimeout: 20, ...scanner }, iterator });
  const examiner = createExaminer({ config, bus: on, telemetry: silentTelemetry() });
  onTestFinished(() => examiner.stop());
  return examiner;
}

const jobFor = (label, job = {}) => ({
  id: label,
  delegation: world.delegation(label),
  full: true,
  approved: '',
  ...job,
});
const scan = (label, { scanner, iterator, ...job } = {}) =>
  examinerWith(scanner, iterator).examine(jobFor(label, job));
const decided = (verdict, reason) => ({ verdict, reason: expect.stringMatching(reason) });

const askedOfMoody = (label) =>
  world.server('moody').queries.filter(({ question }) => String(question.name) === domainOf(label));

describe('RFC 9975 appendix A', () => {
  test.each([
    ['A.1, a lagging server', 'lag', 'cds', INCONSISTENT, /disagree: ns.knot.* asks for key \d+, but ns.nsd/],
    ['A.2, a hijacker who brings keys', 'takeover', 'cds', INCONSISTENT, /ns.knot.* asks for no change/],
    ['A.2, a hijacker who sends CSYNC', 'takeover-ns', 'csync', REJECTED, /ns.bind.* no key matches the DS/],
    [
      'A.3.1, a provider that lists only its keys',
      'own-keys',
      'cds',
      INCONSISTENT,
      /asks for keys \d+ and \d+/,
    ],
    [
      'A.3.2, a provider that lists only its servers',
      'own-ns',
      'csync',
      INCONSISTENT,
      /has NS ns.knot.hosts., but/,
    ],
    ['A.4, a new provider that drops the old keys', 'handover', 'cds', INCONSISTENT, /ns.bind.* but ns.knot/],
  ])('%s changes nothing', async (_, label, subject, verdict, reason) => {
    expect((await scan(label))[subject]).toMatchObject({ ...decided(verdict, reason), ds: [], ns: [] });
    expect((await scan(label, { full: false }))[subject].verdict).toBe(verdict);
  });

  test('zonecut scan --apply changes a real parent for a sound child, and for none of those', async () => {
    const parent = world.lab.zone('example.');
    async function published(label) {
      const { answer } = await ask(parent.server, domainOf(label), 'DS');
      const { authority } = await ask(parent.server, domainOf(label), 'NS');
      const rdatas = (records, wanted) =>
        records.filter(({ type }) => type === wanted).map(({ rdata }) => rdata);
      return {
        ds: rdatas(answer, RRType.DS).map(formatDs).sort(),
        ns: rdatas(authority, RRType.NS)
          .map((rdata) => String(NS.decode(rdata).host))
          .sort(),
      };
    }
    const update = { server: parent.server.address, key: parent.server.key };
    const scanner = { parent: 'example.', queryTimeout: 20, apply: { target: 'update', update } };
    const file = join(world.folder, 'zonecut.yaml');
    await writeFile(file, JSON.stringify({ dataDir: 'data', iterator: world.lab.roots, scanner }));

    const failing = Object.keys(APPENDIX_A);
    const names = [...failing, 'control', 'moving'];
    const run = await runZonecut([
      'scan',
      '--parent-zone',
      parent.file,
      '--config',
      file,
      '--apply',
      ...names,
    ]);
    expect(run.status, run.stderr).toBe(0);
    expect((await published('control')).ds).toEqual([world.ds('control', 'next')]);
    expect((await published('moving')).ns).toEqual([host('bind'), host('knot')]);
    for (const label of failing) expect(world.delegation(label)).toMatchObject(await published(label));
  });
});

describe('asking', () => {
  test('asks every address of every server, and reports what each said', async () => {
    const { cds, csync, servers, retryAt } = await scan('control', { full: false });
    const ds = [world.ds('control', 'next')];
    expect(cds).toMatchObject({
      ...decided(UPDATE, /All 6 server addresses/),
      ds,
      keys: [world.dnskey('next')],
    });
    expect([csync.verdict, retryAt]).toEqual([UNCHANGED, 0]);
    expect(servers).toEqual(
      ['bind', 'knot', 'nsd'].flatMap((provider) =>
        [world.server(provider).ipv4, world.server(provider).ipv6].map((address) => ({
          name: host(provider),
          address,
          problem: '',
          statements: expect.arrayContaining([{ name: 'control.example.', type: 'CDS', rdatas: ds }]),
        })),
      ),
    );
  });

  test('asks both the glue and the addresses that a look-up finds', async () => {
    const { cds, servers } = await scan('hidden');
    expect(cds.verdict).toBe(INCONSISTENT);
    const expected = ['knot', 'nsd'].map((provider) => world.server(provider).ipv4);
    expect(servers.map(({ address }) => address)).toEqual(expected.sort());
  });

  test('holds each address of a server to account, but not one of a family that is off', async () => {
    expect((await scan('v6-differs')).cds).toMatchObject(decided(REJECTED, /at 2001:db8:/));
    expect((await scan('v6-differs', { iterator: { ipv6: false } })).cds.verdict).toBe(UPDATE);
  });

  test('stops at the first server that confirms the status quo, unless a full report is asked for', async () => {
    const early = await scan('quiet', { full: false });
    expect([early.cds.verdict, early.csync.verdict, early.servers.length]).toEqual([UNCHANGED, UNCHANGED, 1]);
    const types = askedOfMoody('quiet').map(({ question }) => typeName(question.type));
    expect(types.sort()).toEqual(['CDS', 'DNSKEY']);
    expect((await scan('quiet')).servers).toHaveLength(4);
    expect(askedOfMoody('quiet')).toHaveLength(2 + 2 * 4);
  });

  test('a denial of CDS spares only the queries for types that it does not list', async () => {
    expect((await scan('one-cdnskey', { full: false })).cds.verdict).toBe(UPDATE);
    expect((await scan('moving', { full: false })).csync.verdict).toBe(UPDATE);
  });

  test('glue at the apex is asked for, whatever a denial has listed', async () => {
    // One address, so that the server that denied CDS is the only one to ask.
    const { csync } = await scan('own-host', { full: false, iterator: { ipv6: false } });
    expect(csync.glue).toEqual([{ name: domainOf('own-host'), addresses: [world.server('moody').ipv4] }]);
    expect(askedOfMoody('own-host').map(({ question }) => question.type)).toContain(RRType.AAAA);
  });

  test('names the setting for a host that has no route for an address family', async () => {
    const delegation = {
      ...world.delegation('control'),
      glue: [{ name: host('nsd'), addresses: ['3fff::1'] }],
    };
    const { cds } = await scan('control', { delegation });
    expect(cds).toMatchObject(
      decided(PENDING, /unreachable; a scanner without IPv6 needs iterator.ipv6: false/),
    );
  });

  test('a retry repeats all queries', async () => {
    const first = await scan('lag');
    expect(first.retryAt - first.scannedAt).toBe(300_000);
    const delegation = world.delegation('lag');
    const laggardFirst = {
      ...delegation,
      glue: [{ name: host('nsd'), addresses: [world.server('nsd').ipv4] }],
    };
    const job = { full: false, delegation: laggardFirst };
    expect((await scan('lag', job)).cds).toMatchObject(
      decided(UNCHANGED, /Only one server address was asked/),
    );
    expect((await scan('lag', { ...job, recollection: first.recollection })).cds.verdict).toBe(INCONSISTENT);
  });

  test.each([
    ['lame', /ns.moody.* \(it replies REFUSED\)/],
    ['nameless', /gone.hosts. \(it has no address/],
  ])('a server that is %s makes a change wait, until its retries are over', async (label, reason) => {
    const first = await scan(label);
    expect(first.cds).toMatchObject({ ...decided(PENDING, reason), ds: [world.ds(label, 'next')] });
    expect(first.retryAt - first.scannedAt).toBe(300_000);
    const silences = first.recollection.silences.map((silence) => ({ ...silence, since: 0, scans: 8 }));
    const last = await scan(label, { recollection: { ...first.recollection, silences } });
    expect(last.cds).toMatchObject(decided(UPDATE, /Left out after all retries/));
  });

  test('a server that never replies is asked three times, and makes the result pending', async () => {
    const delegation = { ...world.delegation('silent'), ns: [host('moody')] };
    const { cds, csync } = await scan('silent', {
      delegation,
      scanner: { queryTimeout: 0.05 },
      iterator: { ipv6: false },
    });
    for (const decision of [cds, csync])
      expect(decision).toMatchObject(decided(PENDING, /no reply in 50 ms/));
    await expect.poll(() => askedOfMoody('silent').length).toBe(3);
  });

  test('a server that answers only some queries is waited for, but never left out', async () => {
    expect((await scan('selective')).cds.verdict).toBe(PENDING);
    const { cds } = await scan('selective', { scanner: { retries: 0 } });
    expect(cds).toMatchObject(decided(REJECTED, /answering only some queries \(it replies SERVFAIL/));
  });

  test('huge replies end the scan, and its report still fits a message of NATS', async () => {
    const ns = Array.from({ length: 16 }, (_, index) => `ns${index}.hosts.`);
    const glue = ns.map((name) => ({ name, addresses: [world.server('moody').ipv4] }));
    const report = await scan('flooding', {
      delegation: { ...world.delegation('flooding'), ns, glue, ds: [] },
    });
    expect(report.servers.map(({ problem }) => problem).join()).toMatch(/limit of 1048576 octets/);
    expect(report.cds.verdict).toBe(REJECTED);
    expect(scannerV1.Report.encode(report).length).toBeLessThan(1024 * 1024);
  });

  test('follows truncation to TCP', async () => {
    expect((await scan('truncating')).cds.verdict).toBe(UPDATE);
  });

  test('sends nothing to an address that the iterator may not ask', async () => {
    const received = [];
    const socket = createSocket('udp4', (query, { port, address }) => {
      received.push(query);
      socket.send(Buffer.concat([query.subarray(0, 2), Buffer.of(0x80, 5)], 12), port, address);
    });
    await once(socket.bind(53, '127.0.0.77'), 'listening');
    onTestFinished(() => void socket.close());
    expect((await scan('loopback')).cds).toMatchObject(decided(PENDING, /not asked, as it is loopback/));
    expect(received).toEqual([]);
    const allowed = await scan('loopback', { iterator: { allowLoopback: true } });
    expect(allowed.cds).toMatchObject(decided(PENDING, /127.0.0.77 \(it replies REFUSED/));
  });

  test('fails, and blames no child, when there is no iterator', async () => {
    const alone = examinerWith({}, {}, createLocalBus());
    await expect(alone.examine(jobFor('control'))).rejects.toMatchObject({ status: Status.UNAVAILABLE });
  });

  test('stopping ends a scan that waits for its turn at an address', async () => {
    const examiner = examinerWith({ queryRate: 1 });
    const before = askedOfMoody('truncating').length;
    const scanning = examiner.examine(jobFor('truncating', { full: false }));
    await expect.poll(() => askedOfMoody('truncating').length).toBeGreaterThan(before);
    await examiner.stop();
    await expect(scanning).rejects.toThrow(/aborted|cancelled/);
  });

  test.each([
    ['crowd', 'cds', /more than 16 of them/],
    ['bulky', 'cds', /CDS has more than 64 records/],
    ['colliding', 'csync', /limit of 16 false signatures/],
  ])('the work for a hostile child is bounded: %s', async (label, subject, reason) => {
    expect((await scan(label))[subject]).toMatchObject(decided(REJECTED, reason));
  });
});

describe('CDS and CDNSKEY', () => {
  test.each([
    ['a delete signal on every server', 'leaving', DELETE, /turns DNSSEC off/],
    ['records below the apex', 'below-apex', UNCHANGED, /publishes no CDS or CDNSKEY/],
    [
      'a signature by the zone-signing key alone',
      'one-zsk',
      REJECTED,
      /not signed by a key in the parent's DS/,
    ],
    ['a key that signs nothing', 'one-idle', REJECTED, /none of its keys of algorithm 13 signs the DNSKEY/],
    ['types that do not match', 'mismatch', INCONSISTENT, /two record types do not match/],
    ['a denial without proof', 'unproven', REJECTED, /ns.nsd.* NSEC does not validate/],
    ['expired signatures', 'expired', REJECTED, /expired \d+ days ago/],
  ])('judges %s', async (_, label, verdict, reason) => {
    expect((await scan(label)).cds).toMatchObject(decided(verdict, reason));
  });

  test('a parent that reads one type makes no comparison with the other', async () => {
    const read = async (accept) => {
      const { cds, servers } = await scan('mismatch', { scanner: { accept } });
      return [cds.verdict, servers[0].statements.map(({ type }) => type).filter((type) => /^CD/.test(type))];
    };
    expect(await read('cds')).toEqual([UPDATE, ['CDS']]);
    expect(await read('cdnskey')).toEqual([UNCHANGED, ['CDNSKEY']]);
  });

  test('refuses an older version of the records that is still validly signed', async () => {
    const first = await scan('replayed');
    const version = {
      signers: ['old', 'next', 'zsk'],
      records: '@ CDS(old)',
      flags: ['-x', '-s', 'now-86400'],
    };
    await world.publish('nsd', { replayed: version });
    const job = { delegation: { ...first.delegation, ds: first.cds.ds } };
    const recollection = { ...first.recollection, cdsApplied: first.cds.freshness };
    expect((await scan('replayed', job)).cds.verdict).toBe(UPDATE);
    expect((await scan('replayed', { ...job, recollection })).cds).toMatchObject(decided(REJECTED, /replay/));
  });

  /** The DS set that BIND's tool would have the parent publish, or nothing if it refuses. */
  async function bindSays(label, flags = []) {
    const { domain, ds } = world.delegation(label);
    const current = join(world.folder, `${label}.ds`);
    await writeFile(current, ds.map((text) => `${domain} 3600 IN DS ${text}\n`).join(''));
    const child = world.fileAt(Object.keys(CHILDREN[label].on)[0], label);
    const args = [...flags, '-s', '-86400', '-f', child, '-d', current, domain];
    const output = await runTool('dnssec-cds', args).catch(() => undefined);
    return (
      output &&
      [...output.matchAll(/DS (\d+ \d+ \d+) (.*)/g)]
        .map(([, head, hex]) => `${head} ${hex.replaceAll(' ', '')}`)
        .sort()
    );
  }

  test.each(Object.keys(SINGLE_SERVER))('dnssec-cds agrees on %s', async (label) => {
    const { cds, delegation } = await scan(label);
    const outcomes = { [UPDATE]: cds.ds, [UNCHANGED]: delegation.ds, [REJECTED]: undefined };
    expect(outcomes).toHaveProperty(String(cds.verdict));
    expect(outcomes[cds.verdict]).toEqual(await bindSays(label));
  });

  test('calculates the same DS records from CDNSKEY as dnssec-cds', async () => {
    const { cds } = await scan('one-cdnskey', { scanner: { dsMode: 'full', digests: ['sha256', 'sha384'] } });
    expect(cds.ds).toHaveLength(2);
    expect(cds.ds).toEqual(await bindSays('one-cdnskey', ['-a', 'SHA-256', '-a', 'SHA-384']));
  });
});

describe('a first DS set', () => {
  test.each([
    ['signals under every server', 'vouched', UPDATE, /turn DNSSEC on .* vouches for it/],
    ['a signal under one server of two', 'half-vouched', INCONSISTENT, /_signal.ns.nsd.hosts. has 0 CDS/],
    ['no signal', 'unvouched', REJECTED, /_dsboot.unvouched.example._signal.ns.knot.hosts. has no CDS/],
    ['a signal in an unsigned zone', 'plain-signal', REJECTED, /is not secured by DNSSEC/],
  ])('is judged by RFC 9615 with %s', async (_, label, verdict, reason) => {
    expect((await scan(label)).cds).toMatchObject(decided(verdict, reason));
  });

  test('is accepted after a delay if the operator allows it, and is then read over TCP', async () => {
    const scanner = { bootstrap: 'delay' };
    const before = askedOfMoody('plain-signal').length;
    const first = await scan('plain-signal', { scanner });
    expect([first.cds.verdict, first.retryAt - first.scannedAt]).toEqual([PENDING, 3 * 86_400_000]);
    const recollection = { ...first.recollection, heldSince: first.scannedAt - 3 * 86_400_000 };
    const { cds } = await scan('plain-signal', { scanner, recollection });
    expect(cds).toMatchObject({ verdict: UPDATE, ds: [world.ds('plain-signal', 'old')] });
    const transports = askedOfMoody('plain-signal')
      .slice(before)
      .map(({ transport }) => transport);
    expect(new Set(transports)).toEqual(new Set(['tcp']));
  });
});

describe('CSYNC', () => {
  test('moves to servers that serve the zone', async () => {
    expect((await scan('moving', { full: false })).csync).toMatchObject({
      ...decided(UPDATE, /add ns.bind.hosts. and remove ns.nsd.hosts. All 4/),
      ns: [host('bind'), host('knot')],
      glue: [],
    });
    expect((await scan('moving', { scanner: { csync: false } })).csync.verdict).toBe(UNCHANGED);
  });

  test('takes glue for the new NS set, and only for names inside the child', async () => {
    const { csync, servers } = await scan('renumbered');
    expect(csync).toMatchObject({
      verdict: UPDATE,
      ns: [host('nsd'), 'ns.renumbered.example.', 'wild.renumbered.example.'],
      glue: [
        { name: 'ns.renumbered.example.', addresses: [world.server('nsd').ipv4] },
        { name: 'wild.renumbered.example.', addresses: [world.server('knot').ipv4] },
      ],
    });
    expect(servers.flatMap(({ statements }) => statements.map(({ name }) => name))).not.toContain(
      host('nsd'),
    );
  });

  test('waits for approval of that very change when the immediate flag is clear', async () => {
    const { csync } = await scan('polite', { approved: 'something else' });
    expect(csync).toMatchObject({ verdict: PENDING, needsApproval: true, ns: [host('knot'), host('nsd')] });
    expect((await scan('polite', { approved: csync.proposal })).csync.verdict).toBe(UPDATE);
  });

  test.each([
    ['does not know the zone', 'to-lame', /ns.bind.* does not serve the zone/],
    ['serves it unsigned', 'to-unsigned', /ns.bind.* DNSKEY does not validate/],
    ['lacks the key of the new DS set', 'to-old-keys', /under the new DS set, .* on ns.nsd/],
  ])('refuses a new server that %s', async (_, label, reason) => {
    expect((await scan(label)).csync).toMatchObject(decided(REJECTED, reason));
  });

  test('refuses a record in an unsigned zone', async () => {
    expect((await scan('unsigned-sync')).csync).toMatchObject(
      decided(REJECTED, /the parent has no DS record/),
    );
  });
});
