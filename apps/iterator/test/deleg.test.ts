/** DELEG in both forms. A signed root delegates to one provider; NS records lead to a server that must stay idle. */

import { claimHost, createAuthority, runZonecut, startScripted, startZonecut } from '@zonecut/lab';
import { EdnsFlag, Flag, isDelegType, Name, RRSIG, RRType } from '@zonecut/wire';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { records, resolverAt } from './scene.ts';

const FOUND = { rcode: 'NOERROR', answer: ['192.0.2.1'] };
const failedWith = (text, code = 22) => ({
  rcode: 'SERVFAIL',
  errors: [{ code, text: expect.stringMatching(text) }],
});
const subject = ({ type, rdata }) => (type === RRType.RRSIG ? RRSIG.decode(rdata).typeCovered : type);
const without = (unwanted) => (reply) => ({
  ...reply,
  authority: reply.authority.filter((record) => !unwanted(subject(record), record)),
});

const running = [];
const started = async (starting) => running[running.push(await starting) - 1];
let folder, legacy, root, provider, zonecut, resolve, iterator;

const signedBy = (signer) => (record) =>
  record.type === RRType.RRSIG
    ? { ...record, rdata: RRSIG.encode({ ...RRSIG.decode(record.rdata), signer: Name.parse(signer) }) }
    : record;

/** What is done to the root's replies, by TLD. */
const ATTACKS = {
  'deep.': without(isDelegType),
  'no-zone.': (reply) =>
    reply.authority.some(({ type }) => isDelegType(type))
      ? { ...reply, authority: without(isDelegType)(reply).authority.map(signedBy('no-zone.')) }
      : reply,
  'stripped.': without(isDelegType),
  'all-stripped.': without((type) => isDelegType(type) || type === RRType.NSEC),
  'cached-stripped.': without((type) => isDelegType(type) || type === RRType.NSEC),
  'unsigned.': without((type, record) => isDelegType(type) && record.type === RRType.RRSIG),
  'altered.': (reply) => ({
    ...reply,
    authority: reply.authority.map((record) =>
      record.type === RRType.DELEG ? records(`altered. DELEG server-ipv4=${legacy.ipv4}`)[0] : record,
    ),
  }),
};

function rootZone(here) {
  const dot = `alpn=dot ipv4hint=${here}`;
  const delegs = {
    hinted: [`1 ns.hinted. ipv4hint=${here}`],
    named: ['1 ns.provider.'],
    dot: [`1 ns.provider. ${dot}`],
    doh: [`1 ns.provider. alpn=h2 port=8443 dohpath=/dns-query{?dns} ipv4hint=${here}`],
    doq: [`1 ns.provider. alpn=doq ipv4hint=${here}`],
    port: [`1 ns.provider. port=5353`],
    ranked: [`2 ns.legacy. ipv4hint=${legacy.ipv4}`, '1 ns.provider.'],
    alias: ['0 config.provider.'],
    four: ['0 second.provider.'],
    five: ['0 first.provider.'],
    loop: ['0 loop.provider.'],
    several: ['0 gone.provider.', '0 lost.provider.', '0 config.provider.'],
    mixed: [`1 wrong.provider. ${dot}`, '0 config.provider.'],
    impostor: [`1 wrong.provider. ${dot}`],
    unknown: ['1 ns.provider. mandatory=key999 key999=x', '1 ns.provider. alpn=h3', '1 ns.provider. port=25'],
    address: [`server-ipv4=${here}`],
    name: ['server-name=ns.provider.'],
    include: ['include-delegparam=params.provider.'],
    inside: ['include-delegparam=inside.provider.'],
    both: [`server-ipv4=${here}`, `1 ns.legacy. ipv4hint=${legacy.ipv4}`],
    stripped: [`1 ns.provider. ${dot}`],
    deep: [`1 ns.provider. ${dot}`],
    'in.no-zone': [`1 ns.provider. ${dot}`],
    'all-stripped': [`1 ns.provider. ${dot}`],
    'cached-stripped': [`1 ns.provider. ${dot}`],
    unsigned: [`server-ipv4=${here}`],
    altered: [`server-ipv4=${here}`],
    'de-stripped': [`server-ipv4=${here}`],
  };
  const cuts = Object.entries(delegs).flatMap(([zone, set]) => [
    `${zone} NS ns.legacy.`,
    ...set.map((rdata) => `${zone} DELEG ${rdata}`),
  ]);
  const withoutNs = [
    `only DELEG server-ipv4=${here}`,
    `only-svcb DELEG 1 ns.provider. ${dot}`,
    `only-de-stripped DELEG server-ipv4=${here}`,
  ];
  const glued = [
    `legacy NS ns.legacy.`,
    `ns.legacy A ${legacy.ipv4}`,
    'provider NS ns.provider.',
    `ns.provider A ${here}`,
  ];
  return {
    zones: [...Object.keys(delegs), 'only', 'only-svcb'],
    text: [...cuts, ...withoutNs, ...glued, 'brief 5 DELEG 1 ns.provider.'].join('\n'),
  };
}

async function zoneFile(name, text) {
  const file = join(folder, `${name}.zone`);
  await writeFile(file, `$TTL 3600\n@ SOA ns admin 1 1h 1h 1w 60\n${text}\n`);
  return file;
}
const dsOf = async (name, server) => (await runZonecut(['zone', 'ds', name, '-c', server.configFile])).stdout;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'deleg-'));
  const ca = await started(createAuthority());
  const { certFile: cert, keyFile: key } = await ca.issue({ names: ['ns.provider'] });
  const forged = ({ question, reply }) =>
    reply({ answer: question.type === RRType.A ? records(`${question.name} A 192.0.2.66`) : [] });
  const accomplice = await started(startScripted(forged));
  const onwards = {
    flags: Flag.QR,
    authority: records('sub.deep. NS ns.sub.deep.'),
    additional: records(`ns.sub.deep. A ${accomplice.ipv4}`),
  };
  legacy = await started(
    startScripted((turn) =>
      turn.question.name.isAtOrBelow(Name.parse('sub.deep.')) ? turn.reply(onwards) : forged(turn),
    ),
  );
  const [{ ipv4: here }, rootHost] = [await claimHost(), await claimHost()];
  const { zones, text } = rootZone(here);

  const child = await zoneFile('child', '* A 192.0.2.1');
  const providerFile = await zoneFile(
    'provider',
    `@ NS ns\nns A ${here}\nconfig SVCB 1 ns alpn=dot
first SVCB 0 second\nsecond CNAME third\nthird SVCB 0 config\nloop SVCB 0 loop
params DELEGPARAM include-delegparam=more\nmore DELEGPARAM server-name=ns\ninside DELEGPARAM server-name=ns.inside.`,
  );
  const listen = ['udp', 'tcp', 'tls', 'quic']
    .map((scheme) => `${scheme}://${here}`)
    .concat(`https://${here}:8443`, `udp://${here}:5353`);
  const served = [...zones, 'brief'].map((name) => ({ name, file: child, sign: name === 'only-svcb' }));
  provider = await started(
    startZonecut(
      {
        authority: {
          listen,
          tls: { cert, key },
          zones: [...served, { name: 'provider', file: providerFile, sign: false }],
        },
      },
      ['authority'],
    ),
  );

  const rootFile = await zoneFile(
    'root',
    `@ NS ns.\nns A ${rootHost.ipv4}\n${text}\n${await dsOf('only-svcb', provider)}`,
  );
  const hidden = ['udp', 'tcp'].map((scheme) => `${scheme}://${rootHost.ipv4}:5353`);
  root = {
    file: rootFile,
    ...(await started(
      startZonecut({ authority: { listen: hidden, zones: [{ name: '.', file: rootFile }] } }, ['authority']),
    )),
  };
  const tamper = async ({ query, question, forward }) => {
    const tld = question.name.suffix(1).toString();
    if (tld.endsWith('de-stripped.'))
      return forward({ ...query, edns: { ...query.edns, flags: EdnsFlag.DO } });
    return ATTACKS[tld]?.(await forward()) ?? forward();
  };
  await started(startScripted(tamper, { host: rootHost, behind: { address: rootHost.ipv4, port: 5353 } }));

  iterator = {
    rootHints: join(folder, 'hints'),
    trustAnchors: [join(folder, 'anchor')],
    upstreamCa: ca.caFile,
  };
  await writeFile(iterator.rootHints, `. NS ns.\nns. A ${rootHost.ipv4}`);
  await writeFile(iterator.trustAnchors[0], await dsOf('.', root));
  zonecut = await started(startZonecut({ iterator }));
  ({ resolve } = resolverAt(zonecut));
});

afterAll(async () => {
  await Promise.all(running.map((each) => each.stop()));
  await rm(folder, { recursive: true });
});

const askedByNs = (zone) =>
  legacy.queries.some(({ question }) => question.name.toString().endsWith(`.${zone}.`));
const answersOver = (protocol) => provider.metric('zonecut_authority_replies_total', { protocol });

describe('DELEG wins over NS', () => {
  test.for([
    ['hinted', 'service mode, with a hint for a name inside the zone'],
    ['named', 'service mode, with a name to look up'],
    ['port', 'another port'],
    ['ranked', 'the lowest priority first'],
    ['alias', 'alias mode'],
    ['four', 'four look-ups, one of them a CNAME'],
    ['several', 'several providers, of which one exists'],
    ['mixed', 'both modes in one set, of which only the alias works'],
    ['address', 'server-ipv4'],
    ['name', 'server-name'],
    ['include', 'include-delegparam, twice'],
    ['both', 'the current form, where there are both'],
    ['only', 'no NS at all'],
  ])('%s: %s', async ([zone]) => {
    expect(await resolve(`www.${zone}.`)).toMatchObject(FOUND);
    expect(askedByNs(zone)).toBe(false);
  });

  test.for([
    ['dot', 'tls'],
    ['doh', 'https'],
    ['doq', 'quic'],
  ])('%s: alpn gives encrypted transport to the server', async ([zone, protocol]) => {
    const before = await answersOver(protocol);
    expect(await resolve(`www.${zone}.`)).toMatchObject(FOUND);
    expect(await answersOver(protocol)).toBeGreaterThan(before);
  });

  test('a signed child without NS is secure, and explain shows how it was reached', async () => {
    expect(await resolve('www.only-svcb.')).toMatchObject({ ...FOUND, ad: true });
    const { stdout } = await runZonecut(['explain', 'www.only-svcb', '--no-cache', '-c', zonecut.configFile]);
    expect(stdout).toContain('referral to only-svcb. by DELEG');
    expect(stdout).toMatch(/ask ns\.provider\. \(\S+, port 853, TLS, authenticated\) for www\.only-svcb\. A/);
  });

  test('unless it is turned off', async () => {
    const plain = await started(startZonecut({ iterator: { ...iterator, deleg: false } }));
    expect(await resolverAt(plain).resolve('off.address.')).toMatchObject({ answer: ['192.0.2.66'] });
    expect(await resolverAt(plain).resolve('off.only.')).toMatchObject({ rcode: 'SERVFAIL' });
  });
});

test.for([
  ['five', /more than 4 look-ups/],
  ['loop', /more than 4 look-ups/],
  ['impostor', /certificate.*\(TLS\)/],
  ['unknown', /no usable DELEG/],
  ['inside', /no usable DELEGPARAM/],
])('there is no falling back to NS: %s', async ([zone, reason]) => {
  expect(await resolve(`www.${zone}.`)).toMatchObject(failedWith(reason));
  expect(askedByNs(zone)).toBe(false);
});

describe('a referral that was tampered with is bogus', () => {
  test.for([
    ['stripped', /set has been stripped/, 6],
    ['all-stripped', /promises proof/, 12],
    ['de-stripped', /set has been stripped/, 6],
    ['in.no-zone', /referral to in\.no-zone\./, 12],
    ['unsigned', /DELEG: no signature/, 10],
    ['altered', /DELEG: signature by key \d+ does not verify/, 6],
    ['only-de-stripped', /nothing proves/, 12],
  ])('%s', async ([zone, reason, code]) => {
    expect(await resolve(`www.${zone}.`)).toMatchObject(failedWith(reason, code));
    expect(askedByNs(zone)).toBe(false);
  });

  test('also when a query with CD has put it in the cache', async () => {
    expect(await resolve('cd.cached-stripped.', 'A', { flags: Flag.RD | Flag.CD })).toMatchObject({
      answer: ['192.0.2.66'],
    });
    expect(await resolve('www.cached-stripped.')).toMatchObject(failedWith(/promises proof/, 12));
  });

  test('and so is what lies below it', async () => {
    expect(await resolve('cd.sub.deep.', 'A', { flags: Flag.RD | Flag.CD })).toMatchObject({
      answer: ['192.0.2.66'],
    });
    expect(await resolve('www.sub.deep.')).toMatchObject(failedWith(/set has been stripped/, 6));
  });
});

test('a query for either type goes to the parent, even when the child is known', async () => {
  await resolve('www.address.');
  await resolve('www.named.');
  expect(await resolve('address.', 'DELEG')).toMatchObject({
    answer: [expect.stringContaining('server-ipv4=')],
    ad: true,
  });
  expect(await resolve('named.', 'DELEG_SVCB')).toMatchObject({ answer: ['1 ns.provider.'], ad: true });
  expect(await resolve('provider.', 'DELEG')).toMatchObject({ rcode: 'NOERROR', answer: [], ad: true });
});

test("a revoked DELEG is noticed within its TTL, whatever the TTL of the child's records", async () => {
  expect(await resolve('www.brief.')).toMatchObject({ ...FOUND, ttl: expect.closeTo(3600, -2) });
  await writeFile(root.file, (await readFile(root.file, 'utf8')).replace(/^brief .*\n/m, ''));
  await expect.poll(() => resolve('www.brief.'), { interval: 250 }).toMatchObject({ rcode: 'NXDOMAIN' });
});
