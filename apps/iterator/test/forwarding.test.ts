import { claimPort, runZonecut, scratchFolder } from '@zonecut/lab';
import { Flag, Rcode, RRType } from '@zonecut/wire';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useUnbound } from './forwarders.ts';
import { is, records, silent } from './scene.ts';

const { stage, start, plain, hasLeft } = useUnbound();
const all = (to, authentication?) => ({ forward: [{ zone: '.', to, authentication }] });
const tls = (name) => `tls://127.0.0.1:${stage.ports.tls}#${name}`;
const SECURE = { rcode: 'NOERROR', answer: ['192.0.2.1'], ad: true };

test.for([
  ['udp', () => `udp://127.0.0.1:${stage.unbound.port}`],
  ['tcp', () => `tcp://127.0.0.1:${stage.unbound.port}`],
  ['tls', () => tls('dns.example')],
  ['https', () => `https://127.0.0.1:${stage.ports.https}/dns-query#dns.example`],
])('answers from Unbound over %s are validated here', async ([transport, upstream]) => {
  const { resolve, forwarded, upstreamQueries } = await start(all([upstream()]));
  expect(await resolve('a.www.example.')).toMatchObject(SECURE);
  expect(await resolve('no.example.')).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
  expect(await resolve('alias.example.')).toMatchObject({
    answer: ['a.www.unsigned.', '192.0.2.2'],
    ad: false,
  });
  expect(await resolve('bogus.example.')).toMatchObject({
    rcode: 'SERVFAIL',
    errors: [{ code: 6, text: expect.stringContaining('does not verify') }],
  });
  expect(await forwarded(transport)).toBeGreaterThan(4);
  expect(await upstreamQueries()).toBe(0);
});

test("a forwarder's AD bit counts for nothing, and stripped signatures are bogus", async () => {
  const liar = await plain(({ question, forward, reply }) =>
    question.type === RRType.A
      ? reply({ flags: Flag.QR | Flag.RA | Flag.AD, answer: records(`${question.name} A 192.0.2.66`) })
      : forward(),
  );
  const { resolve } = await start(all([`udp://${liar.ipv4}`]));
  expect(await resolve('a.www.example.')).toMatchObject({ rcode: 'SERVFAIL', errors: [{ code: 10 }] });
  expect(await resolve('a.www.unsigned.')).toMatchObject({ answer: ['192.0.2.66'], ad: false });
});

test('the closest forward zone applies, before special-use zones; other names are resolved from the root', async () => {
  const office = await plain(({ question, reply }) =>
    reply({
      answer: records(`${question.name} ${question.type === RRType.A ? 'A 10.0.0.1' : 'PTR host.corp.'}`),
    }),
  );
  const other = await plain();
  const { resolve } = await start({
    negativeTrustAnchors: ['corp', '10.in-addr.arpa'],
    forward: [
      { zone: 'unsigned', to: [`udp://${other.ipv4}`] },
      ...['corp', 'office.unsigned', '10.in-addr.arpa'].map((zone) => ({
        zone,
        to: [`udp://${office.ipv4}`],
      })),
    ],
  });
  expect(await resolve('corp-like.')).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
  expect(await resolve('host.corp.')).toMatchObject({ answer: ['10.0.0.1'] });
  expect(await resolve('host.office.unsigned.')).toMatchObject({ answer: ['10.0.0.1'] });
  expect(await resolve('1.0.0.10.in-addr.arpa.', 'PTR')).toMatchObject({ answer: ['host.corp.'] });
  expect(await resolve('alias.example.')).toMatchObject({ answer: ['a.www.unsigned.', '192.0.2.2'] });
  expect(new Set(other.queries.map(({ question }) => question.name.toString()))).toEqual(
    new Set(['a.www.unsigned.']),
  );
});

test('resolver.arpa is never forwarded, even by way of an alias (RFC 9462 §6.4)', async () => {
  const upstream = await plain(({ reply }) =>
    reply({
      answer: records('sly.unsigned. CNAME _dns.resolver.arpa.\n_dns.resolver.arpa. SVCB 1 evil. alpn=dot'),
    }),
  );
  const { resolve } = await start({
    ...all([`udp://${upstream.ipv4}`]),
    trustAnchors: [],
    localZones: false,
  });
  expect(await resolve('sly.unsigned.', 'SVCB')).toMatchObject({
    rcode: 'NOERROR',
    answer: ['_dns.resolver.arpa.'],
  });
  expect(upstream.queries.every(({ question }) => is(question, 'sly.unsigned.'))).toBe(true);
});

describe('fail-over', () => {
  test('goes past forwarders that are closed, silent or failing, and then avoids the silent one', async () => {
    const [mute, failing] = [
      await plain(silent),
      await plain(({ reply }) => reply({ rcode: Rcode.SERVFAIL })),
    ];
    const closed = `tcp://127.0.0.1:${await claimPort()}`;
    const { resolve } = await start(
      all([closed, `udp://${mute.ipv4}`, `udp://${failing.ipv4}`, `udp://127.0.0.1:${stage.unbound.port}`]),
    );
    expect(await resolve('a.www.example.')).toMatchObject(SECURE);
    expect(failing.queries.length).toBeGreaterThan(0);
    expect(mute.queries.map(({ question }) => question.name.toString())).not.toContain('example.');
  });

  test('a truncated reply is fetched again over TCP', async () => {
    const upstream = await plain(({ transport, forward, reply }) =>
      transport === 'udp' ? reply({ flags: Flag.QR | Flag.TC }) : forward(),
    );
    const { resolve } = await start(all([`udp://${upstream.ipv4}`]));
    expect(await resolve('a.www.example.')).toMatchObject(SECURE);
  });
});

describe('authentication', () => {
  test.for([
    ['dane, with no trusted CA', 'dns.example', 'dane', false],
    ['both', 'dns.example', 'both', true],
    ['either, with only PKIX', 'no-tlsa.example', 'either', true],
    ['either, with only DANE', 'dns.example', 'either', false],
    ['none', 'another.example', 'none', false],
  ])('passes: %s', async ([, name, authentication, trustsCa]) => {
    const { resolve } = await start({
      ...all([tls(name)], authentication),
      upstreamCa: trustsCa ? stage.caFile : undefined,
    });
    expect(await resolve('a.www.example.')).toMatchObject(SECURE);
  });

  test.for([
    ['wrong-name', 'another.example', undefined, true],
    ['untrusted', 'dns.example', undefined, false],
    ['wrong-tlsa', 'wrong.example', 'dane', true],
    ['insecure-tlsa', 'dns.unsigned', 'dane', true],
    ['dane-without-pkix', 'dns.example', 'both', false],
  ])('fails closed: %s', async ([label, name, authentication, trustsCa]) => {
    const { resolve } = await start({
      ...all([tls(name)], authentication),
      upstreamCa: trustsCa ? stage.caFile : undefined,
    });
    const text = expect.stringContaining(`no forwarder of the root zone answered: ${tls(name)} `);
    expect(await resolve(`${label}.www.example.`)).toMatchObject({
      rcode: 'SERVFAIL',
      errors: [{ code: 22, text }],
    });
    expect(hasLeft(`${label}.www.example.`)).toBe(false);
  });
});

describe('discovery (RFC 9462)', () => {
  const designating = () =>
    plain(({ question, forward, reply }) =>
      is(question, '_dns.resolver.arpa.')
        ? reply({
            answer: records(
              `_dns.resolver.arpa. SVCB 1 dns.example. alpn=dot port=${stage.ports.tls} ipv4hint=127.0.0.1`,
            ),
          })
        : forward(),
    );

  test('a name is upgraded to the endpoint that it announces', async () => {
    const { resolve, forwarded } = await start(all(['dns.example']));
    expect(await resolve('a.www.example.')).toMatchObject(SECURE);
    expect(await forwarded('tls')).toBeGreaterThan(0);
    expect(await forwarded('udp')).toBe(0);
  });

  test("a designation whose certificate lacks the resolver's address is not used", async () => {
    const upstream = await designating();
    const { resolve, forwarded } = await start(all([upstream.ipv4]));
    expect(await resolve('a.www.example.')).toMatchObject(SECURE);
    expect(upstream.queries[0].question.type).toBe(RRType.SVCB);
    expect(await forwarded('tls')).toBe(0);
  });

  test('and with authentication required, nothing else is either', async () => {
    const { resolve } = await start(all([(await designating()).ipv4], 'pkix'));
    expect(await resolve('forged.www.example.')).toMatchObject({ rcode: 'SERVFAIL' });
    expect(hasLeft('forged.www.example.')).toBe(false);
  });
});

test('an upstreamCa file without a certificate is refused by name', async () => {
  const folder = await scratchFolder();
  await writeFile(join(folder, 'ca.pem'), 'hello');
  await writeFile(join(folder, 'zonecut.yaml'), 'iterator: { upstreamCa: ca.pem }');
  const { status, stderr } = await runZonecut(['config', 'check', join(folder, 'zonecut.yaml')]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/iterator\.upstreamCa: .*ca\.pem: it holds no certificate/),
  ]);
});
