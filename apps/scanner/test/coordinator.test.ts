import { Status } from '@zonecut/bus';
import { iteratorV1, scannerV1 } from '@zonecut/contracts';
import { claimPort, dig, exchange, scratchFolder } from '@zonecut/lab';
import { Database, StorageError } from '@zonecut/storage';
import { Name, Opcode, RRClass, RRType, Rcode, createMessage, encodeHex } from '@zonecut/wire';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Applier } from '../src/apply/applier.ts';
import { stageRestorations } from '../src/apply/short-ttl.ts';
import { takeListing } from '../src/coordinator/listings.ts';
import { takeReport } from '../src/coordinator/reports.ts';
import { lease, leaseDue } from '../src/coordinator/schedule.ts';
import { readNotification } from '../src/notify/notification.ts';
import { RateLimit } from '../src/notify/rate-limit.ts';
import { inOrder } from '../src/once/in-order.ts';
import { Store } from '../src/state/store.ts';
import { configWith, decision, delegationOf, ds, openDesk, resultOf, until, wantsKey } from './desk.ts';

const { Verdict } = scannerV1;
const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const [a, b, c] = ['a', 'b', 'c'].map((label) => delegationOf(label));

afterEach(() => vi.restoreAllMocks());

function skip(ms) {
  const [real, ahead] = [() => new Date().getTime(), Date.now() - new Date().getTime() + ms];
  vi.spyOn(Date, 'now').mockImplementation(() => real() + ahead);
}

async function deskWithFile(delegations, settings = {}) {
  const zoneFile = join(await scratchFolder(), 'example.zone');
  const write = (all) => {
    const records = all.flatMap(({ domain, ns, ds: set }) => [
      ...ns.map((host) => `${domain} 7200 NS ${host}`),
      ...set.map((rdata) => `${domain} 3600 DS ${rdata}`),
    ]);
    writeFileSync(
      zoneFile,
      ['example. 60 SOA ns.host. h.host. 1 1 1 1 1', 'example. 60 NS ns.host.', ...records, ''].join('\n'),
    );
  };
  write(delegations);
  const desk = await openDesk({ zoneFile, ...settings });
  const publish = (...all) => {
    write(all);
    desk.coordinator.reload();
  };
  return { ...desk, zoneFile, publish };
}

describe('the schedule', () => {
  test('a retry comes when the report asks, and a run after the interval; repeats share an entry', async () => {
    const desk = await openDesk();
    await desk.put(a);
    const retryAt = Date.now() + 5 * MINUTE;
    const recollection = { heldProposal: '', heldSince: 0, retries: 1, silences: [], wantedDs: true };
    await desk.scan('a', { cds: decision('PENDING'), retryAt, recollection });
    expect((await desk.child('a')).nextScanAt).toBe(retryAt);
    skip(5 * MINUTE);
    expect((await desk.scan('a')).recollection).toMatchObject(recollection);
    skip(DAY);
    await desk.scan('a');
    expect(await desk.history('a')).toMatchObject([
      { repeats: 1, report: { cds: { verdict: Verdict.UNCHANGED } } },
      { repeats: 0, report: { cds: { verdict: Verdict.PENDING } } },
    ]);
  });

  test('a lease that runs out is reissued, and only the first of the two reports counts', async () => {
    const desk = await openDesk();
    await desk.put(a);
    const slow = await desk.job('a');
    skip(10 * MINUTE);
    await desk.scan('a');
    await desk.results.push(resultOf(slow, wantsKey(2)));
    await desk.client.rescan({ domain: 'A.example', full: true });
    expect((await desk.scan('a')).full).toBe(true);
    expect(await desk.actions('a')).toEqual(['scanned', 'scanned']);
    expect(desk.changes).toEqual([]);
  });

  test('no more than maxJobs are out, but a rescan does not wait for room', async () => {
    const desk = await openDesk({ maxJobs: 1 });
    await desk.put(a, b, c);
    await until(() => desk.jobs.length).toBe(1);
    await desk.client.rescan({ domain: c.domain, full: false });
    await desk.job('c');
    expect(desk.jobs).toMatchObject([{ delegation: a }]);
  });

  test('a restart issues the jobs again that went with the queue, and forgets history past its retention', async () => {
    const first = await openDesk({ retention: '30d' });
    await first.put(a, b);
    await first.scan('a');
    const lost = await first.job('b');
    await first.stop();
    const second = await openDesk({ retention: '30d' }, first.config.dataDir);
    expect(await second.job('b')).toEqual(lost);
    expect(await second.actions('a')).toEqual(['scanned']);
    await second.stop();
    skip(31 * DAY);
    const third = await openDesk({ retention: '30d' }, first.config.dataDir);
    await until(() => third.actions('a')).toEqual([]);
  });

  test('a report is not acknowledged while the disk is full, and counts once there is room', async () => {
    const desk = await openDesk();
    await desk.put(a);
    const job = await desk.job('a');
    const full = vi.spyOn(Database.prototype, 'transaction').mockImplementation(() => {
      throw new StorageError('failed', 'database or disk is full');
    });
    await desk.results.push(resultOf(job, wantsKey(2)));
    await expect(desk.client.setLock({ domain: a.domain, locked: true })).rejects.toMatchObject({
      status: Status.UNAVAILABLE,
    });
    full.mockRestore();
    await until(() => desk.actions('a')).toEqual(['scanned', 'applied']);
  });
});

describe('applying', () => {
  test('is off until configured', async () => {
    const desk = await openDesk({ apply: {} });
    await desk.put(a);
    await desk.scan('a', wantsKey(2));
    expect(await desk.client.getStatus({})).toMatchObject({ target: '', waiting: 0 });
    expect(desk.changes).toEqual([]);
  });

  test('a new DS set has a TTL of five minutes, and the normal one two days later (RFC 10026 §4.2.2)', async () => {
    const desk = await openDesk({ interval: '30d' });
    await desk.put(a);
    await desk.scan('a', wantsKey(2));
    const next = await desk.scan('a', wantsKey(3));
    expect(next).toMatchObject({
      delegation: { ds: [ds(2)] },
      recollection: { cdsApplied: { inception: 2 } },
    });
    await until(() => desk.changes.length).toBe(2);
    await desk.put(desk.changes[1].after);
    skip(2 * DAY - MINUTE);
    await desk.scan('a');
    expect((await desk.child('a')).delegation.dsTtl).toBe(300);
    skip(MINUTE);
    await until(() => desk.changes.map(({ after }) => [after.ds, after.dsTtl])).toEqual([
      [[ds(2)], 300],
      [[ds(3)], 300],
      [[ds(3)], 3600],
    ]);
  });

  test('a stale zone file undoes nothing, and another channel wins', async () => {
    const desk = await deskWithFile([a]);
    await desk.scan('a', wantsKey(2));
    const outdated = await desk.job('a');
    desk.publish(a, b);
    await desk.scan('b');
    expect((await desk.child('a')).delegation.ds).toEqual([ds(2)]);

    desk.publish({ ...a, ds: [ds(9)] }, b);
    const fresh = await desk.job('a');
    expect(fresh.delegation.ds).toEqual([ds(9)]);
    await desk.results.push(resultOf(outdated, wantsKey(3)));
    await desk.results.push(resultOf(fresh));
    await until(() => desk.actions('a')).toEqual(['scanned', 'applied', 'redelegated', 'scanned']);
    expect(desk.changes).toHaveLength(1);
  });

  test.each([
    ['once the source has shown it', (desk) => desk.put(desk.changes[0].after)],
    ['once the source has had time to show it', () => skip(DAY + MINUTE)],
  ])('another channel can undo a change, %s', async (_, wait) => {
    const desk = await openDesk();
    await desk.put(a);
    await desk.scan('a', wantsKey(2));
    await until(() => desk.actions('a')).toContain('applied');
    await wait(desk);
    await desk.put(a);
    expect((await desk.child('a')).delegation).toEqual(a);
  });

  test('nothing is applied while the zone file cannot be read', async () => {
    const desk = await deskWithFile([a]);
    await until(() => desk.jobs.length).toBe(1);
    writeFileSync(desk.zoneFile, 'example. 60 SOA what\n');
    desk.coordinator.reload();
    await until(async () => (await desk.client.getStatus({})).sourceProblem).toContain('example.zone:1');
    await desk.scan('a', wantsKey(2));
    await desk.client.resume({});
    expect(await desk.client.getStatus({})).toMatchObject({ children: 1, waiting: 1 });
    desk.publish(a);
    await until(() => desk.changes.length).toBe(1);
  });

  test('a lock holds through a zone file that omits the child, and unlocking scans again', async () => {
    const desk = await deskWithFile([a, b]);
    await desk.job('a');
    await desk.client.setLock({ domain: a.domain, locked: true });
    desk.publish(b);
    await until(() => desk.actions('a')).toEqual(['locked', 'removed']);
    await expect(desk.child('a')).rejects.toMatchObject({ status: Status.NOT_FOUND });
    desk.publish(a, b);
    await desk.scan('a', wantsKey(2));
    expect((await desk.history('a'))[0].detail).toContain('not applied: it is locked');
    expect(await desk.client.getStatus({})).toMatchObject({ children: 2, waiting: 0 });
    await desk.client.setLock({ domain: a.domain, locked: false });
    await desk.scan('a', wantsKey(2));
    await until(() => desk.changes.length).toBe(1);
  });

  test.each([
    ['UPDATE', { ds: [ds(2)], ns: a.ns }],
    ['DELETE', { ds: a.ds, ns: ['ns.new.'] }],
  ])(
    'with a CSYNC and the CDS verdict %s, the first change leaves the second provable',
    async (verdict, after) => {
      const desk = await openDesk();
      await desk.put(a);
      await desk.scan('a', {
        cds: decision(verdict, { ds: [ds(2)] }),
        csync: decision('UPDATE', { ns: ['ns.new.'] }),
      });
      expect((await desk.job('a')).delegation).toMatchObject(after);
    },
  );

  test('an approval holds for one proposal, and is used up by the change', async () => {
    const desk = await openDesk();
    await desk.put(a);
    const approve = (proposal) => desk.client.approve({ domain: a.domain, proposal });
    const wish = { ns: ['ns.new.'], proposal: 'p1' };
    await expect(approve('')).rejects.toMatchObject({ status: Status.FAILED_PRECONDITION });
    await desk.scan('a', { csync: decision('PENDING', { ...wish, needsApproval: true }) });
    await expect(approve('p0')).rejects.toMatchObject({ status: Status.FAILED_PRECONDITION });
    await approve('p1');
    expect((await desk.scan('a', { csync: decision('UPDATE', wish) })).approved).toBe('p1');
    expect(await desk.job('a')).toMatchObject({ approved: '', delegation: { ns: ['ns.new.'], ds: a.ds } });
  });
});

describe('the brake', () => {
  const brake = { changes: 2, percent: 0 };

  test('holds all of a run, through a restart, until it is confirmed; what has aged is scanned again', async () => {
    const first = await openDesk({ brake });
    await first.put(a, b, c);
    for (const label of ['a', 'b', 'c']) await first.scan(label, wantsKey(2));
    await first.stop();
    skip(2 * HOUR);
    const desk = await openDesk({ brake }, first.config.dataDir);
    expect(await desk.client.getStatus({})).toMatchObject({
      waiting: 3,
      paused: expect.stringContaining('3 children'),
    });

    await desk.client.resume({});
    await desk.scan('a', wantsKey(2));
    await desk.scan('b');
    await desk.scan('c', wantsKey(2));
    await until(async () => (await desk.client.getStatus({})).waiting).toBe(0);
    expect(first.changes).toEqual([]);
    expect(desk.changes.map(({ after }) => after.domain)).toEqual([a.domain, c.domain]);
    expect(await desk.actions('')).toEqual(['paused', 'resumed']);
  });

  test('counts each child once, and each run afresh', async () => {
    const desk = await openDesk({ brake: { changes: 0, percent: 50 } });
    await desk.put(a, b);
    await desk.scan('b');
    await desk.scan('a', wantsKey(2));
    await desk.scan('a', wantsKey(3));
    await until(() => desk.changes.length).toBe(2);
    skip(DAY);
    await desk.scan('a');
    await desk.scan('b', wantsKey(2));
    await until(() => desk.changes.length).toBe(3);
  });
});

test('after a crash at any step of applying, the parent changes exactly once', async () => {
  const log = { info() {}, warn() {} };
  const parentWith = (state, step = () => {}) => ({
    setsTtl: true,
    async apply({ after }) {
      step();
      if (state.ds[0] === after.ds[0]) return { kind: 'already' };
      Object.assign(state, { ds: after.ds, changes: state.changes + 1 });
      step();
      return { kind: 'applied' };
    },
  });
  async function carryOn(store, target, step = () => {}) {
    const out = store.children.find(a.domain).lease;
    if (out)
      await store.write((now) =>
        takeReport(store, resultOf({ id: out.id, delegation: a }, wantsKey(2)), target, now),
      );
    step();
    const applier = new Applier(store, target, log);
    for (let intent; (intent = applier.next(Date.now())); step()) await applier.apply(intent);
  }

  const config = await configWith();
  const [images, crashes, parent] = [await scratchFolder(), [], { ds: a.ds, changes: 0 }];
  const crash = () => {
    const dataDir = join(images, String(crashes.length));
    cpSync(config.dataDir, dataDir, { recursive: true });
    crashes.push({ dataDir, parent: { ...parent } });
  };
  const first = await Store.open(config, 'example.');
  await first.write((now) => [takeListing(first, a, now, now), leaseDue(first, now)]);
  crash();
  await carryOn(first, parentWith(parent, crash), crash);
  await first.close();

  expect(crashes.map((each) => each.parent.changes)).toEqual([0, 0, 0, 1, 1]);
  for (const { dataDir, parent: state } of crashes) {
    const store = await Store.open({ ...config, dataDir }, 'example.');
    await carryOn(store, parentWith(state));
    expect(state).toEqual({ ds: [ds(2)], changes: 1 });
    expect(store.trail.page(a.domain, Infinity, 9).map(({ action }) => action)).toEqual([
      'applied',
      'scanned',
    ]);
    expect(store.children.find(a.domain)).toMatchObject({
      delegation: { ds: [ds(2)] },
      restoreAt: expect.any(Number),
    });
    await store.close();
  }
});

test('a change of unknown outcome is sent again after a wait, and yields if another channel came first', async () => {
  const store = await Store.open(await configWith(), 'example.');
  onTestFinished(() => store.close());
  const apply = vi
    .fn()
    .mockRejectedValueOnce(new Error('no reply'))
    .mockResolvedValue({ kind: 'overtaken', reason: 'by hand' });
  const target = { setsTtl: false, apply };
  const applier = new Applier(store, target, { info() {}, warn() {} });
  const now = Date.now();
  vi.spyOn(Date, 'now').mockReturnValue(now);
  await store.write(() => {
    takeListing(store, a, now, now);
    takeReport(store, resultOf(leaseDue(store, now)[0].job, wantsKey(2)), target, now);
  });
  await applier.apply(applier.next(now));
  expect(applier.next(now + 999)).toBeUndefined();
  await applier.apply(applier.next(now + 1000));
  expect(apply.mock.calls[0]).toMatchObject([{ after: { ds: [ds(2)], dsTtl: a.dsTtl } }]);
  expect(apply.mock.calls[1]).toEqual(apply.mock.calls[0]);
  expect(store.trail.page(a.domain, Infinity, 9).map(({ action }) => action)).toEqual([
    'overtaken',
    'failed',
    'scanned',
  ]);
  expect([store.intents.count, store.children.find(a.domain).delegation]).toEqual([0, a]);
});

describe('while the target is answering', () => {
  const log = { info() {}, warn() {} };
  const noReply = () => Promise.reject(new Error('no reply'));

  async function openOffice() {
    const store = await Store.open(await configWith(), 'example.');
    onTestFinished(() => store.close());
    const target = { setsTtl: true, apply: vi.fn().mockResolvedValue({ kind: 'applied' }) };
    const applier = new Applier(store, target, log);
    const list = (listed) => store.write((now) => takeListing(store, listed, now, now));
    const scan = (findings?) =>
      store.write((now) => {
        const { job } = lease(store, store.children.find(a.domain), now);
        takeReport(store, resultOf(job, findings), target, now);
      });
    const send = async () => {
      const intent = store.intents.of(a.domain);
      if (intent) await applier.apply(intent);
    };
    await list(a);
    await scan(wantsKey(2));
    return { store, target, list, scan, send };
  }

  test.each([
    ['the child withdraws', ({ scan }) => scan(), 'dropped'],
    ['the child replaces', ({ scan }) => scan(wantsKey(3)), 'dropped'],
    ['another channel overtakes', ({ list }) => list({ ...a, ds: [ds(9)] }), 'overtaken'],
  ])('a change that %s is not sent again', async (_, interfere, action) => {
    const office = await openOffice();
    office.target.apply.mockImplementationOnce(() => interfere(office).then(noReply));
    await office.send();
    await office.send();
    expect(office.target.apply).toHaveBeenCalledOnce();
    expect(office.store.trail.page(a.domain, Infinity, 1)).toMatchObject([{ action }]);
    expect(office.store.children.find(a.domain).request).toMatchObject({ by: 'follow-up' });
  });

  test('a new wish is not lost behind the return of the normal TTL', async () => {
    const { store, target, scan, send } = await openOffice();
    await send();
    await scan();
    skip(3 * DAY);
    await store.write((now) => stageRestorations(store, now));
    target.apply.mockImplementationOnce(() => scan(wantsKey(3)).then(() => ({ kind: 'applied' })));
    await send();
    expect(store.children.find(a.domain)).toMatchObject({
      delegation: { dsTtl: a.dsTtl },
      request: { by: 'follow-up' },
    });
  });

  test('a stale source is no proof that a rollback has been made', async () => {
    const { store, target, list, scan, send } = await openOffice();
    await send();
    await scan(wantsKey(1));
    target.apply.mockImplementationOnce(() => list(a).then(noReply));
    await send();
    expect(store.intents.of(a.domain)).toMatchObject({ change: { after: { ds: a.ds } } });
    expect(store.children.find(a.domain).delegation.ds).toEqual([ds(2)]);
  });
});

describe('calls', () => {
  test('children are listed in pages, by the verdict that most needs attention', async () => {
    const desk = await openDesk();
    await desk.put(c, b, a);
    await desk.scan('b', { csync: decision('INCONSISTENT'), cds: decision('PENDING') });
    const list = (page) => desk.client.listChildren({ verdict: 0, after: '', limit: 0, ...page });
    expect(await list({ limit: 2 })).toMatchObject({
      children: [{ domain: a.domain }, { domain: b.domain }],
      more: true,
    });
    expect(await list({ after: b.domain })).toMatchObject({ children: [{ domain: c.domain }], more: false });
    expect((await list({ verdict: Verdict.INCONSISTENT })).children).toMatchObject([
      { reason: 'inconsistent' },
    ]);
    await desk.client.putDelegations({ delegations: [], removed: ['C.example'] });
    expect((await desk.client.getStatus({})).verdicts).toEqual([
      { verdict: Verdict.UNSPECIFIED, count: 1 },
      { verdict: Verdict.INCONSISTENT, count: 1 },
    ]);
  });

  test.each([
    [{ ...b, domain: 'b.other.' }, /delegations\[1\].*not below example\./],
    [{ ...b, ns: [] }, /delegations\[1\].*needs a name server/],
  ])('one bad delegation refuses the whole call', async (bad, message) => {
    const desk = await openDesk();
    await expect(desk.put(a, bad)).rejects.toMatchObject({
      status: Status.INVALID_ARGUMENT,
      message: expect.stringMatching(message),
    });
    expect((await desk.client.getStatus({})).children).toBe(0);
  });
});

describe('the state', () => {
  test('has one coordinator and one parent', async () => {
    const desk = await openDesk();
    const second = await openDesk({}, desk.config.dataDir);
    expect((await second.coordinator.halted).message).toContain('in use by another process');
    await desk.stop();
    await expect(openDesk({ parent: 'other.' }, desk.config.dataDir)).rejects.toThrow(
      'is the state of example.',
    );
  });

  test('of format 1 opens, with its lock, its pause, its belief and its waiting change', async () => {
    const dataDir = await scratchFolder();
    mkdirSync(join(dataDir, 'scanner'));
    writeFileSync(
      join(dataDir, 'scanner/state.db'),
      gunzipSync(readFileSync(new URL('state-1.db.gz', import.meta.url))),
    );
    const desk = await openDesk({ retention: '36500d' }, dataDir);
    expect(await desk.client.getStatus({})).toMatchObject({
      children: 3,
      waiting: 1,
      paused: expect.stringContaining('2 children'),
    });
    expect(await desk.child('a')).toMatchObject({ delegation: { ds: [ds(2)], dsTtl: 300 } });
    expect(await desk.child('b')).toMatchObject({
      waiting: { after: { ds: [ds(2)] } },
      report: { delegation: b },
    });
    expect(await desk.child('c')).toMatchObject({ locked: true });
    expect(await desk.actions('a')).toEqual(['scanned', 'applied']);
  });
});

describe('NOTIFY (RFC 9859)', () => {
  async function listening(notify = {}) {
    const server = { address: '127.0.0.1', port: await claimPort() };
    const listen = ['udp', 'tcp'].map((scheme) => `${scheme}://127.0.0.1:${server.port}`);
    const desk = await openDesk({ notify: { listen, ...notify } });
    const reports = [];
    const resolve = ({ name, type }) => reports.push([Name.fromWire(name).toString(), type]);
    const methods = Object.keys(iteratorV1.IteratorService).map((method) => [method, resolve]);
    await desk.bus.serve(iteratorV1.IteratorService, Object.fromEntries(methods));
    await desk.put(a, b);
    await desk.scan('a');
    await desk.scan('b');
    const send = (...args) => dig(server, '+opcode=notify', '+norecurse', ...args);
    return { ...desk, server, reports, send };
  }
  const channel = (agent) => `+ednsopt=18:${encodeHex(Name.parse(agent).toBytes())}`;
  const question = (name, type = RRType.CDS) => ({ name: Name.parse(name), type, class: RRClass.IN });

  test('is acknowledged, starts a scan, and has errors reported only to an agent of the child', async () => {
    const desk = await listening();
    expect(await desk.send('+tcp', channel('victim.example.'), 'b.example.', 'CSYNC')).toMatchObject({
      status: 'NOERROR',
      flags: ['qr', 'aa'],
    });
    await desk.scan('b', { csync: decision('REJECTED') });
    await desk.send(channel('errors.ns.host.'), 'A.example.', 'CDS');
    await desk.scan('a', { cds: decision('REJECTED') });
    await until(() => desk.reports).toEqual([['_er.59.a.example.6._er.errors.ns.host.', RRType.TXT]]);
    expect((await desk.history('a'))[0].detail).toContain('NOTIFY(CDS) from 127.0.0.1');
  });

  test('over a limit for the zone or the source, is acknowledged as Blocked and starts nothing', async () => {
    const desk = await listening({ perZone: 1, perSource: 2 });
    vi.spyOn(performance, 'now').mockReturnValue(performance.now());
    await desk.send('a.example.', 'CDS');
    await desk.scan('a');
    const blocked = { status: 'NOERROR', text: expect.stringContaining('EDE: 15') };
    expect(await desk.send(channel('ns.host.'), 'a.example.', 'CDS')).toMatchObject(blocked);
    expect(await desk.send('b.example.', 'CDS')).toMatchObject(blocked);
    expect(desk.reports).toEqual([['_er.59.a.example.15._er.ns.host.', RRType.TXT]]);
    for (const label of ['a', 'b']) expect((await desk.child(label)).nextScanAt).toBeGreaterThan(Date.now());
  });

  test('anything else gets an error', async () => {
    const { server } = await listening();
    const rcodeOf = async (opcode, ...questions) =>
      (await exchange(server, createMessage({ opcode, questions }))).rcode;
    expect(await rcodeOf(Opcode.NOTIFY, question('x.example.'))).toBe(Rcode.NOTAUTH);
    expect(await rcodeOf(Opcode.NOTIFY, question('a.example.', RRType.SOA))).toBe(Rcode.REFUSED);
    expect(await rcodeOf(Opcode.NOTIFY)).toBe(Rcode.FORMERR);
    expect(await rcodeOf(Opcode.QUERY, question('a.example.'))).toBe(Rcode.NOTIMP);
  });

  test.each(['questions', 'answer'])('with a second child in its %s is discarded (§4.3)', (section) => {
    const message = createMessage({ opcode: Opcode.NOTIFY, questions: [question('a.example.')] });
    message[section].push(question('b.example.'));
    expect(readNotification(message)).toEqual({ kind: 'discard' });
  });

  test("a limit allows a minute's worth at once, and then refills", () => {
    const limit = new RateLimit(3);
    expect([0, 0, 0, 0, 20_000, 20_000].map((now) => limit.admits('a', now))).toEqual([
      true,
      true,
      true,
      false,
      true,
      false,
    ]);
  });
});

test('one run gives its results in order, with no more than so many scans at once', async () => {
  let [running, most] = [0, 0];
  const work = async (turns) => {
    most = Math.max(most, ++running);
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
    running--;
    return turns;
  };
  const results = [];
  for await (const result of inOrder([9, 1, 3, 2, 1], 2, work)) results.push(result);
  expect([results, most]).toEqual([[9, 1, 3, 2, 1], 2]);
});
