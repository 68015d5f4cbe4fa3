/** Servers' capabilities (draft-pp-dnsop-authinfo-00), and the client subnet that they allow (RFC 7871). */

import { dig, duringTest, startLab, startZonecut } from '@zonecut/lab';
import {
  decodeClientSubnet,
  encodeClientSubnet,
  findOption,
  formatAddress,
  OptionCode,
  Rcode,
  RRClass,
  RRType,
  typeName,
} from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { records } from './scene.ts';

const AUTHINFO = 65281;
const ECS = '{"ecs-supported":true}';
const [HERE, NEXT_DOOR, FAR] = ['198.51.100.0/24', '198.51.101.0/24', '203.0.113.0/24'];

function subnetIn(query) {
  const data = findOption(query.edns, OptionCode.CLIENT_SUBNET);
  return data && decodeClientSubnet(data);
}
const show = (subnet) => (subnet ? `${formatAddress(subnet.address)}/${subnet.prefix}` : 'none');
const echoing = (message, subnet) => ({
  ...message,
  edns: { ...message.edns, options: [{ code: OptionCode.CLIENT_SUBNET, data: encodeClientSubnet(subnet) }] },
});

/** A TXT record says which subnet it was made for. A first label such as `s16` sets the scope; the default is 24. */
async function tailor({ query, question, reply, forward }) {
  const subnet = subnetIn(query);
  const label = question.name.firstLabel.toLowerCase();
  if (question.type !== RRType.TXT || label === 'absent') {
    const real = await forward();
    return subnet ? echoing(real, { ...subnet, scope: subnet.prefix }) : real;
  }
  const saying = (text) => reply({ answer: records(`${question.name} TXT ${text}`) });
  if (!subnet) return saying('none');
  if (label === 'refuses') return reply({ rcode: Rcode.REFUSED });
  const scope = Number(/^s(\d+)/.exec(label)?.[1] ?? 24);
  const genuine = echoing(saying(show(subnet)), { ...subnet, scope });
  if (label !== 'forged') return genuine;
  return [echoing(saying('forged'), { address: Uint8Array.of(192, 0, 2, 0), prefix: 24, scope }), genuine];
}

/** A zone on one address, whose server gives these AUTHINFO records. */
function declaring(texts, { sign = false, before = () => undefined } = {}) {
  async function script(turn) {
    const { name, type } = turn.question;
    if (type !== AUTHINFO) return tailor(turn);
    await before();
    if (texts.length === 0) return turn.forward();
    const answer = texts.map((text) => ({
      name,
      type,
      class: RRClass.IN,
      ttl: 3600,
      rdata: Buffer.from(text),
    }));
    return turn.reply({ answer });
  }
  return { sign, records: 'www A 192.0.2.1', servers: [{ software: 'nsd', family: 4, script }] };
}

let lab, zonecut, releaseSlow;
const slowReleased = new Promise((resolve) => (releaseSlow = resolve));
const counted = (result) => zonecut.metric('zonecut_iterator_authinfo_total', { result });
const reaches = (result, count) => vi.waitFor(async () => expect(await counted(result)).toBe(count), 20_000);
const heard = (zone) => lab.zone(zone).server.queries;
const probes = (zone) => heard(zone).filter(({ question }) => question.type === AUTHINFO);

/** The distinct subnets that a name's server was asked with. A slow reply makes us repeat a query. */
function subnetsFor(name) {
  const all = heard('ecs.').filter(({ question }) => question.name.toString().toLowerCase() === name);
  return [...new Set(all.map(({ query }) => show(subnetIn(query))))];
}

/** Which subnet the answer was made for, and the scope that the client is told. */
async function from(subnet, name, resolver = zonecut) {
  const { answer, status, text } = await dig(resolver, name, 'TXT', `+subnet=${subnet}`);
  const scope = /CLIENT-SUBNET: \S+\/(\d+)/.exec(text)?.[1];
  return `${/"(.*)"/.exec(answer[0] ?? '')?.[1] ?? status} scope ${scope}`;
}

async function askedAgain(subnet, name) {
  const count = () => heard('ecs.').filter(({ question }) => question.type === RRType.TXT).length;
  const before = count();
  await from(subnet, name);
  return count() > before;
}

beforeAll(async () => {
  const signedInfo = `@ TYPE${AUTHINFO} \\# ${ECS.length} ${Buffer.from(ECS).toString('hex')}`;
  const watched = { name: 'ns.signed.', family: 4, script: ({ forward }) => forward() };
  lab = await startLab({
    '.': { servers: [{ software: 'nsd', family: 4 }] },
    'ecs.': declaring([ECS]),
    'slow.': declaring([ECS], { before: () => slowReleased }),
    'absent.': declaring([]),
    'declines.': declaring(['{"ecs-supported":false}']),
    'garbled.': declaring(['{"ecs-supported":true,"ecs-supported":true}']),
    'twice.': declaring([ECS, '{"ecs-supported":true,"temp-a":1}']),
    'unsigned.': declaring([ECS], { sign: {} }),
    'signed.': { records: signedInfo, servers: [watched] },
    'sub.signed.': { records: 'a.b TXT hello', servers: [watched] },
  });
  zonecut = await startZonecut({ iterator: { ...lab.roots, clientSubnet: true } });
  await from(HERE, 'first.ecs.');
  await reaches('found', 1);
  await reaches('absent', 1);
}, 120_000);

afterAll(async () => {
  await zonecut?.stop();
  await lab?.stop();
});

describe('AUTHINFO', () => {
  test('the first answer does not wait for it, and later ones use it', async () => {
    const [found, unanswered] = [await counted('found'), await counted('unanswered')];
    expect(await from(HERE, 'first.slow.')).toBe('none scope 0');
    releaseSlow();
    // Had the answer waited, the query that was held back would have timed out by now.
    expect(await counted('unanswered')).toBe(unanswered);
    await reaches('found', found + 1);
    expect(await from(HERE, 'second.slow.')).toBe(`${HERE} scope 24`);
    expect(probes('slow.')).toHaveLength(1);
  });

  test.for([
    ['none', 'absent.', 'absent'],
    ['ecs-supported false', 'declines.', 'found'],
    ['invalid I-JSON', 'garbled.', 'invalid'],
    ['two records', 'twice.', 'invalid'],
    ['no signature in a signed zone', 'unsigned.', 'invalid'],
  ])('a server is asked once, and told no subnet, if it has %s', async ([, zone, result]) => {
    const before = await counted(result);
    const resolve = (label) => dig(zonecut, `${label}.${zone}`, `+subnet=${HERE}`);
    expect((await resolve('www')).status).toBe('NOERROR');
    await reaches(result, before + 1);
    const asked = heard(zone).length;
    await from(HERE, `zzz.${zone}`);
    await resolve('xyz');
    expect(heard(zone).length).toBeGreaterThan(asked);
    expect(probes(zone)).toHaveLength(1);
    expect(heard(zone).filter(({ query }) => subnetIn(query))).toEqual([]);
  });
});

describe('client subnet', () => {
  test('is never sent by default', async () => {
    const plain = await duringTest(startZonecut({ iterator: lab.roots }));
    await from(HERE, 'first.ecs.', plain);
    const found = () => plain.metric('zonecut_iterator_authinfo_total', { result: 'found' });
    await vi.waitFor(async () => expect(await found()).toBe(1), 20_000);
    expect(await from(HERE, 'default.ecs.', plain)).toBe('none scope undefined');
  });

  test('is in no minimised query, and in none for keys', async () => {
    const found = await counted('found');
    // The child is on the same server, whose support is known by the time that the child's keys are fetched.
    await dig(zonecut, 'signed.', 'SOA', `+subnet=${HERE}`);
    await reaches('found', found + 1);
    const before = heard('signed.').length;
    expect((await dig(zonecut, 'a.b.sub.signed.', 'TXT', `+subnet=${HERE}`)).flags).toContain('ad');
    const lines = heard('signed.')
      .slice(before)
      .map(
        ({ query, question }) =>
          `${question.name.canonical()} ${typeName(question.type)} ${show(subnetIn(query))}`,
      );
    expect(lines).toEqual(expect.arrayContaining(['b.sub.signed. A none', 'sub.signed. DNSKEY none']));
    expect(new Set(lines.filter((line) => !line.endsWith('none')))).toEqual(
      new Set([`a.b.sub.signed. TXT ${HERE}`]),
    );
  });

  test('an answer is kept for its /24, and others get their own', async () => {
    expect(await from('198.51.100.1/32', 's24.ecs.')).toBe(`${HERE} scope 24`);
    expect(await from('198.51.100.2/32', 's24.ecs.')).toBe(`${HERE} scope 24`);
    expect(await from(NEXT_DOOR, 's24.ecs.')).toBe(`${NEXT_DOOR} scope 24`);
    expect(await askedAgain(HERE, 's24.ecs.')).toBe(false);
  });

  test('networks that ask at the same moment each get their own', async () => {
    const subnets = [HERE, NEXT_DOOR, FAR];
    const answers = await Promise.all(subnets.map((subnet) => from(subnet, 'together.ecs.')));
    expect(answers).toEqual(subnets.map((subnet) => `${subnet} scope 24`));
  });

  test('a wider scope serves the whole of it, and scope 0 everybody', async () => {
    for (const subnet of [HERE, NEXT_DOOR]) expect(await from(subnet, 's16.ecs.')).toBe(`${HERE} scope 16`);
    expect(await from(FAR, 's16.ecs.')).toBe(`${FAR} scope 16`);
    for (const subnet of [HERE, FAR, '2001:db8::/56'])
      expect(await from(subnet, 's0.ecs.')).toBe(`${HERE} scope 0`);
  });

  test('a scope longer than the source serves only that very source (§7.3.1)', async () => {
    expect(await from('198.51.100.0/22', 's28.ecs.')).toBe('198.51.100.0/22 scope 22');
    expect(await askedAgain('198.51.100.0/22', 's28.ecs.')).toBe(false);
    expect(await from(HERE, 's28.ecs.')).toBe(`${HERE} scope 24`);
  });

  test('an opt-out or a private address reveals nothing, and its answer is not given to others', async () => {
    for (const subnet of ['0.0.0.0/0', '10.1.2.0/24'])
      expect(await from(subnet, 's0-out.ecs.')).toBe('0.0.0.0/0 scope 0');
    expect(await from(HERE, 's0-out.ecs.')).toBe(`${HERE} scope 0`);
    await from(HERE, 'out.ecs.');
    expect(await from('0.0.0.0/0', 'out.ecs.')).toBe('0.0.0.0/0 scope 0');
  });

  test('IPv6 is cut to 56 bits, and kept by scope', async () => {
    for (const subnet of ['2001:db8:1:2ff::/64', '2001:db8:1:300::/56'])
      expect(await from(subnet, 's48.ecs.')).toBe('2001:db8:1:200::/56 scope 48');
    expect(await from('2001:db8:2::/56', 's48.ecs.')).toBe('2001:db8:2::/56 scope 48');
  });

  test('a denial is shared, whatever its scope (§7.4)', async () => {
    for (const subnet of [HERE, FAR]) expect(await from(subnet, 'absent.ecs.')).toBe('NXDOMAIN scope 0');
    expect(subnetsFor('absent.ecs.')).toEqual([HERE]);
  });

  test('a reply for another network is discarded (§7.3)', async () => {
    expect(await from(HERE, 'forged.ecs.')).toBe(`${HERE} scope 24`);
  });

  test('REFUSED leads to a retry without it (§7.3)', async () => {
    expect(await from(HERE, 'refuses.ecs.')).toBe('none scope 0');
    expect(subnetsFor('refuses.ecs.')).toEqual([HERE, 'none']);
  });
});
