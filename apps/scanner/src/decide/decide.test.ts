import { parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { supportedAlgorithms, ZoneKey } from '@zonecut/dnssec';
import { CSYNC, parseRdata, RRType } from '@zonecut/wire';
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { Pacer } from '../examine/pacer.ts';
import { lookAhead } from './back-off.ts';
import { signalingNames } from './bootstrap.ts';
import { openCase, rule } from './case.ts';
import { decideCds } from './cds.ts';
import { decideCsync, reviewCsync } from './csync.ts';

const { UNCHANGED, UPDATE, DELETE, INCONSISTENT, REJECTED, PENDING } = scannerV1.Verdict;
const MINUTE = 60_000;
const NS = ['ns.one.', 'ns.two.'];

/** Signatures are checked before deciding, so any octets will do for a key. */
function makeKey(seed, algorithm = 13) {
  const text = `257 3 ${algorithm} ${Buffer.alloc(64, seed).toString('base64')}`;
  const key = new ZoneKey(parseRdata(RRType.DNSKEY, text));
  const ds = (type, hash) =>
    `${key.tag} ${algorithm} ${type} ${createHash(hash).update('\x01a\x07example\0').update(key.rdata).digest('hex').toUpperCase()}`;
  return { key, text, sha1: ds(1, 'sha1'), ds: ds(2, 'sha256'), sha384: ds(4, 'sha384') };
}

const [OLD, NEW, SPARE, SHA1_KEY] = [makeKey(1), makeKey(2), makeKey(3), makeKey(4, 7)];
const SIGNING = {
  keys: [OLD.key, NEW.key],
  keySigners: [OLD.key, NEW.key],
  dataSigners: [OLD.key],
  serial: 10,
};

function subjectOf({ scanner = {}, recollection, now = 0, ...parent } = {}) {
  const delegation = { domain: 'a.example.', ns: NS, glue: [], ds: [OLD.ds], nsTtl: 1, dsTtl: 1, ...parent };
  const policy = { ...parseConfig({ scanner }).scanner, algorithms: supportedAlgorithms({ sha1: false }) };
  const blank = openCase(delegation, undefined, policy, now);
  return { ...blank, recollection: { ...blank.recollection, ...recollection } };
}

const SILENT = { kind: 'silent', problem: 'no reply' };
const INVALID = { kind: 'invalid', problem: 'bad signature' };
const testimonies = (servers, read) =>
  servers.map((said, index) => ({
    server: `ns${index + 1}`,
    ...(said.kind ? said : { kind: 'answered', said: read(said) }),
  }));

const recordsOf = ({ cds = [], cdnskey = [] }) => ({
  cds: cds.map((text) => parseRdata(RRType.CDS, text)),
  cdnskey: cdnskey.map((text) => parseRdata(RRType.CDNSKEY, text)),
});

function scanCds(servers, { signals = [], ...setting } = {}) {
  const subject = subjectOf(setting);
  const read = ({ signing, inception = 1000, ...records }) => ({
    ...recordsOf(records),
    keys: SIGNING.keys,
    backing: { signing: { ...SIGNING, ...signing }, signedByEntryKey: true, inception },
  });
  const ruling = decideCds(testimonies(servers, read), signals, subject);
  return { ...ruling.decision, ...lookAhead(subject, ruling, rule('UNCHANGED', '')) };
}

const NODATA = {};
const ROLL = { cds: [NEW.ds] };
const STAY = { cds: [OLD.ds] };
const REMOVE = { cds: ['0 0 0 00'] };

describe('CDS and CDNSKEY', () => {
  test.each([
    ['no records', [NODATA, NODATA], UNCHANGED],
    ['the current set', [STAY, { cdnskey: [OLD.text] }], UNCHANGED],
    ['the current set beside a silent server', [STAY, SILENT], UNCHANGED],
    ['the same key by either type', [ROLL, { cdnskey: [NEW.text] }], UPDATE],
    [
      'other digest types that differ',
      [{ cds: [NEW.ds, OLD.sha384] }, { cds: [NEW.ds, SPARE.sha1] }],
      UPDATE,
    ],
    ['CDNSKEY beside CDS of another digest type', [{ cds: [OLD.sha384], cdnskey: [NEW.text] }], UPDATE],
    ['removal by either type', [REMOVE, { cdnskey: ['0 3 0 AA=='] }], DELETE],
    ['a request beside NODATA', [ROLL, NODATA], INCONSISTENT],
    ['a key that one server lacks', [ROLL, { cds: [NEW.ds, SPARE.ds] }], INCONSISTENT],
    ['a key in CDNSKEY but not in CDS', [{ ...ROLL, cdnskey: [NEW.text, OLD.text] }], INCONSISTENT],
    ['a key in CDS but not in CDNSKEY', [{ cds: [NEW.ds, OLD.ds], cdnskey: [NEW.text] }], INCONSISTENT],
    ['removal beside NODATA', [REMOVE, NODATA], INCONSISTENT],
    ['removal beside an update', [REMOVE, ROLL], INCONSISTENT],
    ['removal by one type and a key by the other', [{ ...REMOVE, cdnskey: [NEW.text] }], INCONSISTENT],
    ['a dispute beside a silent server', [ROLL, SILENT, STAY], INCONSISTENT],
    ['a request beside a silent server', [ROLL, SILENT], PENDING],
    ['a request beside an invalid answer', [ROLL, INVALID], REJECTED],
    ['removal mixed with a key', [{ cds: ['0 0 0 00', NEW.ds] }], REJECTED],
    ['removal in another form', [{ cds: ['1 0 0 00'] }], REJECTED],
    ['no SHA-256 digest', [{ cds: [NEW.sha384] }], REJECTED],
    ['a short digest', [{ cds: [NEW.ds, '\\# 5 00010D02FF'] }], REJECTED],
    ['a revoked key', [{ cdnskey: [NEW.text, OLD.text.replace('257', '385')] }], REJECTED],
    ['17 keys', [{ cds: Array.from({ length: 17 }, (_, index) => makeKey(index).ds) }], REJECTED],
    ['an algorithm that is not validated', [{ cds: [NEW.ds, SHA1_KEY.ds] }], REJECTED],
    [
      'a key that does not sign on one server',
      [ROLL, { ...ROLL, signing: { keySigners: [OLD.key] } }],
      REJECTED,
    ],
    ['data without a valid signature', [{ ...ROLL, signing: { dataSigners: [] } }], REJECTED],
  ])('the verdict on %s', (_, servers, verdict) => {
    for (const order of [servers, servers.toReversed()]) {
      const decision = scanCds(order);
      expect(decision.verdict).toBe(verdict);
      expect(decision.reason).toMatch(/^[A-Z].*[^.]\.$/);
      expect(decision.ds).toEqual([UPDATE, PENDING].includes(verdict) ? [NEW.ds] : []);
    }
  });

  test('a parent may insist on both types', () => {
    const scanner = { accept: 'both' };
    expect(scanCds([ROLL], { scanner }).verdict).toBe(REJECTED);
    expect(scanCds([{ ...ROLL, cdnskey: [NEW.text] }], { scanner }).verdict).toBe(UPDATE);
  });

  test('a current DS set that cannot be validated authorises nothing', () => {
    expect(scanCds([ROLL], { ds: [SHA1_KEY.ds] }).reason).toMatch(/cannot be checked .* algorithm 7/);
  });

  test.each([
    ['copy', ['sha384'], [NEW.ds]],
    ['full', ['sha384'], [NEW.sha384]],
    ['full', ['sha256'], [NEW.ds]],
    ['augment', ['sha256'], [NEW.ds, NEW.sha384]],
  ])('%s with %s makes its DS set, and then finds nothing to do', (dsMode, digests, ds) => {
    const servers = [{ cds: [NEW.sha1, NEW.ds, NEW.sha384, SPARE.sha384], cdnskey: [NEW.text] }];
    const scanner = { dsMode, digests };
    expect(scanCds(servers, { scanner })).toMatchObject({ verdict: UPDATE, ds, keys: [NEW.text] });
    expect(scanCds(servers, { scanner, ds }).verdict).toBe(UNCHANGED);
  });

  test('augment adds the digests that the parent requires, and copies none that is disputed', () => {
    const augment = (digests) => ({ scanner: { dsMode: 'augment', digests } });
    expect(scanCds([ROLL], augment(['sha384'])).ds).toEqual([NEW.ds, NEW.sha384]);
    expect(scanCds([{ cds: [NEW.ds, NEW.sha384] }, ROLL], augment(['sha256'])).ds).toEqual([NEW.ds]);
  });

  test('no choice of digests drops a key', () => {
    const servers = [{ cds: [NEW.ds, SPARE.ds] }];
    expect(scanCds(servers)).toMatchObject({ ds: [NEW.ds, SPARE.ds].sort(), keys: [] });
    expect(scanCds(servers, { scanner: { dsMode: 'full' } }).verdict).toBe(REJECTED);
    expect(scanCds(servers, { scanner: { dsMode: 'augment', digests: ['sha384'] } }).verdict).toBe(REJECTED);
  });

  test.each([
    [999, 11, REJECTED],
    [1000, 9, REJECTED],
    [1000, 10, UPDATE],
    [1001, 9, UPDATE],
    [1000, 2 ** 32 - 1, REJECTED],
  ])(
    'after a change signed at 1000 with serial 10, inception %i and serial %i',
    (inception, serial, verdict) => {
      const recollection = { cdsApplied: scanCds([ROLL]).freshness };
      const decision = scanCds([{ ...STAY, inception, signing: { serial } }], { ds: [NEW.ds], recollection });
      expect(decision.verdict).toBe(verdict);
    },
  );

  test('a request must stand for the hold-down time, which starts again after anything else', () => {
    const at = (minutes, servers, { recollection } = {}) =>
      scanCds(servers, { scanner: { holdDown: '1h' }, now: minutes * MINUTE, recollection });
    const first = at(0, [ROLL]);
    expect(first).toMatchObject({ verdict: PENDING, retryAt: 60 * MINUTE });
    expect(at(59, [ROLL], first).verdict).toBe(PENDING);
    expect(at(60, [ROLL], first).verdict).toBe(UPDATE);
    for (const between of [[REMOVE], [NODATA], [ROLL, STAY]])
      expect(at(60, [ROLL], at(30, between, first))).toMatchObject({
        verdict: PENDING,
        retryAt: 120 * MINUTE,
      });
  });
});

describe('retries', () => {
  function follow(servers, setting = {}) {
    const scans = [{ minute: 0, ...scanCds(servers, setting) }];
    for (let last = scans[0]; last.retryAt > 0; scans.push(last)) {
      const { retryAt: now, recollection } = last;
      last = { minute: now / MINUTE, ...scanCds(servers, { ...setting, now, recollection }) };
    }
    return scans.map(({ minute, verdict }) => [minute, verdict]);
  }
  const scanner = { retries: 4 };

  test('a silent server is asked again after 5, 10, 20 and 40 minutes, and then left out', () => {
    const waits = [0, 5, 15, 35].map((minute) => [minute, PENDING]);
    expect(follow([ROLL, SILENT], { scanner })).toEqual([...waits, [75, UPDATE]]);
    expect(follow([SILENT], { scanner })).toEqual([...waits, [75, REJECTED]]);
  });

  test('an inconsistency is retried on the same schedule, and never accepted', () => {
    expect(follow([ROLL, STAY], { scanner })).toEqual(
      [0, 5, 15, 35, 75].map((minute) => [minute, INCONSISTENT]),
    );
  });

  test('scans ahead of the schedule do not get a server left out sooner', () => {
    let last = scanCds([ROLL, SILENT], { scanner });
    for (let now = 1; now < 20; now++)
      last = scanCds([ROLL, SILENT], { scanner, now, recollection: last.recollection });
    expect(last).toMatchObject({ verdict: PENDING, retryAt: 5 * MINUTE });
  });

  test('a server that has answered again gets all its retries anew', () => {
    const silences = [{ server: 'ns2', since: 0, scans: 9 }];
    expect(scanCds([ROLL, SILENT], { recollection: { silences } }).verdict).toBe(UPDATE);
    const { recollection } = scanCds([STAY, STAY], { recollection: { silences } });
    expect(scanCds([ROLL, SILENT], { recollection }).verdict).toBe(PENDING);
  });

  test('each address gets a burst of one second, and then its rate', () => {
    const pacer = new Pacer(4);
    expect([0, 0, 0, 0, 0, 0].map((now) => pacer.reserve('192.0.2.1', now))).toEqual([0, 0, 0, 0, 250, 500]);
    expect([pacer.reserve('192.0.2.2', 0), pacer.reserve('192.0.2.1', 750)]).toEqual([0, 0]);
  });
});

describe('a first DS set', () => {
  const signal = (host, records) => ({
    name: `_dsboot.a.example._signal.${host}`,
    kind: 'secure',
    records: recordsOf(records),
  });
  const vouched = { ds: [], signals: NS.map((host) => signal(host, ROLL)) };
  const delay = { bootstrap: 'delay', retries: 0 };

  test('has the signaling names of the example in RFC 9615', () => {
    const ns = ['ns1.example.net.', 'ns2.example.org.', 'ns3.example.co.uk.'];
    expect(signalingNames(subjectOf({ domain: 'example.co.uk.', ns })).map(String)).toEqual([
      '_dsboot.example.co.uk._signal.ns1.example.net.',
      '_dsboot.example.co.uk._signal.ns2.example.org.',
    ]);
  });

  test.each([
    ['signals that match', [ROLL], vouched, UPDATE, /vouches/],
    ['bootstrapping off', [ROLL], { ...vouched, scanner: { bootstrap: 'off' } }, REJECTED, /does not take/],
    [
      'only servers inside the child',
      [ROLL],
      { ds: [], ns: ['ns.a.example.'] },
      REJECTED,
      /inside the child/,
    ],
    ['too long a name', [ROLL], { ds: [], ns: [`${'x'.repeat(59)}.`.repeat(4)] }, REJECTED, /longer than/],
    ['a type that the signals lack', [{ ...ROLL, cdnskey: [NEW.text] }], vouched, INCONSISTENT, /0 CDNSKEY/],
    [
      'signals for another key, despite a delay',
      [STAY],
      { ...vouched, scanner: delay },
      INCONSISTENT,
      /different/,
    ],
    [
      'a failed look-up',
      [ROLL],
      { ds: [], signals: [{ name: 'n.', kind: 'failed', problem: 'bogus' }] },
      REJECTED,
      /bogus/,
    ],
    [
      'a server that stays silent',
      [ROLL, SILENT],
      { ...vouched, scanner: delay },
      REJECTED,
      /needs every name server/,
    ],
    [
      'unshared keys',
      [ROLL, { ...ROLL, signing: { dataSigners: [SPARE.key] } }],
      vouched,
      REJECTED,
      /missing from/,
    ],
    ['a delete signal', [REMOVE], { ds: [] }, UNCHANGED, /has none/],
  ])('with %s', (_, servers, setting, verdict, reason) => {
    expect(scanCds(servers, setting)).toMatchObject({ verdict, reason: expect.stringMatching(reason) });
  });

  test('does not undo a removal through another channel, but may follow a delete signal', () => {
    const secure = scanCds([STAY]).recollection;
    const refused = scanCds([ROLL], { ...vouched, recollection: secure });
    expect(refused.reason).toMatch(/removed through another channel/);
    expect(scanCds([ROLL], { ...vouched, recollection: refused.recollection }).verdict).toBe(REJECTED);
    const { recollection } = scanCds([REMOVE], { recollection: secure });
    expect(scanCds([ROLL], { ...vouched, recollection }).verdict).toBe(UPDATE);
  });
});

describe('CSYNC', () => {
  const MOVED = ['ns.one.', 'ns.three.'];

  function scanCsync(servers, { trial = [{}], ...setting } = {}) {
    const subject = subjectOf(setting);
    function read({ csync = ['0 1 NS'], serial = 10, ...data }) {
      const records = csync.map((text) => CSYNC.decode(parseRdata(RRType.CSYNC, text)));
      const usual = {
        record: records[0],
        serial,
        finalSerial: serial,
        inception: 1000,
        ns: MOVED,
        addresses: [],
      };
      return { records, data: records.length === 1 ? { ...usual, ...data } : undefined };
    }
    const outcome = reviewCsync(testimonies(servers, read), subject);
    if (outcome.decision) return outcome.decision;
    const tried = testimonies(trial, (signing) => ({ ...SIGNING, ...signing }));
    return decideCsync(outcome, { testimonies: tried, cds: scanCds([STAY]), approved: '' }, subject).decision;
  }

  const record = (text, rest) => ({ csync: [text], ...rest });
  const inside = (...addresses) => ({
    ns: ['ns.a.example.'],
    addresses: [{ name: 'ns.a.example.', addresses }],
  });

  test.each([
    ['no record', [{ csync: [] }, SILENT], UNCHANGED],
    ['the current servers', [{ ns: NS }, { ns: NS }], UNCHANGED],
    [
      'serials and soaminimum flags that differ',
      [record('7 3 NS', { serial: 7 }), record('99 1 NS')],
      UPDATE,
    ],
    ['a serial that has wrapped', [record('4294967290 3 NS')], UPDATE],
    ['a record beside NODATA', [{}, { csync: [] }], INCONSISTENT],
    ['immediate flags that differ', [{}, record('0 0 NS')], INCONSISTENT],
    ['type maps that differ', [{}, record('0 1 A NS')], INCONSISTENT],
    [
      'one server below its own minimum',
      [record('10 3 NS'), record('21 3 NS', { serial: 20 })],
      INCONSISTENT,
    ],
    ['NS sets that differ', [{}, { ns: NS }], INCONSISTENT],
    [
      'glue on one server only',
      [record('0 1 A NS', inside('192.0.2.1')), record('0 1 A NS', inside())],
      INCONSISTENT,
    ],
    ['a silent server', [{}, SILENT], PENDING],
    ['a zone that changes while it is read', [{}, { finalSerial: 11 }], PENDING],
    ['an invalid answer', [{}, INVALID], REJECTED],
    ['all servers below the minimum', [record('11 3 NS'), record('11 3 NS')], REJECTED],
    ['two records', [{ csync: ['0 1 NS', '1 1 NS'] }], REJECTED],
    ['an unknown flag on one server', [{}, record('0 5 NS')], REJECTED],
    ['an unknown type', [record('0 1 NS DS')], REJECTED],
    ['a name that no host can have', [{ ns: ['a\\032b.one.'] }], REJECTED],
    ['no NS record', [{ ns: [] }], REJECTED],
    ['a server inside the child without glue', [record('0 1 A NS AAAA', inside())], REJECTED],
  ])('the verdict on %s', (_, servers, verdict) => {
    for (const order of [servers, servers.toReversed()])
      expect(scanCsync(order)).toMatchObject({ verdict, reason: expect.stringMatching(/^[A-Z].*[^.]\.$/) });
  });

  test('replaces glue of the listed types, and leaves other types and siblings alone', () => {
    const sibling = { name: 'ns.b.example.', addresses: ['192.0.2.9'] };
    const ns = ['ns.a.example.', sibling.name];
    const glue = (...addresses) => [{ name: 'ns.a.example.', addresses }, sibling];
    const after = (text) =>
      scanCsync([record(text, { ...inside('192.0.2.2'), ns })], {
        ns,
        glue: glue('192.0.2.1', '2001:db8::1'),
      }).glue;
    expect(after('0 1 A')).toEqual(glue('192.0.2.2', '2001:db8::1'));
    expect(after('0 1 A AAAA')).toEqual(glue('192.0.2.2'));
  });

  test.each([
    ['SOA serial', record('5 3 NS', { serial: 9 })],
    ['CSYNC serial', record('4 3 NS')],
    ['signature', record('5 3 NS', { inception: 999 })],
  ])('refuses an older %s than that of the last change', (what, older) => {
    const recollection = { csyncApplied: scanCsync([record('5 3 NS')]).freshness };
    expect(scanCsync([record('5 3 NS')], { recollection }).verdict).toBe(UPDATE);
    expect(scanCsync([older], { recollection }).reason).toContain(`may be a replay: its ${what}`);
  });

  test('a new provider may count serials from the start', () => {
    const moved = scanCsync([record('2026010100 3 NS', { serial: 2026010100 })], { trial: [{ serial: 1 }] });
    const recollection = { csyncApplied: moved.freshness };
    expect(scanCsync([record('2 3 NS', { serial: 2 })], { recollection }).verdict).toBe(UPDATE);
  });

  test('every new server must answer with keys that the others share, unless it is dead already', () => {
    expect(scanCsync([{}], { trial: [{}, SILENT] }).verdict).toBe(REJECTED);
    expect(scanCsync([{}], { trial: [{}, { dataSigners: [SPARE.key] }] }).verdict).toBe(REJECTED);
    const scanner = { retries: 0 };
    expect(scanCsync([{}, SILENT], { scanner, trial: [{}, SILENT] }).verdict).toBe(UPDATE);
    expect(scanCsync([SILENT, {}], { scanner, trial: [SILENT] }).verdict).toBe(REJECTED);
  });
});
