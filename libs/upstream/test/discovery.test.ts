import { randomInt } from 'node:crypto';
import { claimHost, createAuthority, duringTest, startScripted } from '@zonecut/lab';
import { RRType, parseZone } from '@zonecut/wire';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { formatRoute, parseUpstream } from '../src/index.ts';
import { DANE, NOTHING, ask, bootstrapFrom, upstreamsFor } from './fixtures.ts';
import { serve } from './servers.ts';

const none = bootstrapFrom();
let authority, named, publicHost;
beforeAll(async () => {
  [authority, publicHost] = await Promise.all([createAuthority(), claimHost()]);
  named = await authority.issue({ names: ['dns.example'] });
});
afterAll(() => authority.stop());
afterEach(() => vi.useRealTimers());

/** An unencrypted resolver that knows these records. */
function resolverWith(text, { host = publicHost, additional = '' } = {}) {
  const parse = (lines) => parseZone(lines.replace(/^ +/gm, ''), { defaultTtl: 600 });
  const script = ({ reply, question: { name, type } }) =>
    reply({
      answer: parse(text).filter((each) => each.type === type && each.name.equals(name)),
      additional: parse(additional),
    });
  return duringTest(startScripted(script, { host }));
}

const list = async (upstreams, text, bootstrap = none) =>
  (await upstreams.routes(parseUpstream(text), bootstrap)).map(formatRoute);

function skipAhead(seconds) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
}

describe('from an address', () => {
  const service = (rdata) => `_dns.resolver.arpa. SVCB ${rdata}\n`;
  const discover = async (text, options) => {
    const { address } = await resolverWith(text, options);
    const routes = await list(upstreamsFor(authority, options), address);
    expect(routes.at(-1)).toBe(`udp://${address}:53`);
    return routes.slice(0, -1);
  };

  test('routes follow priority, alpn, port and dohpath, with addresses from wherever they are given', async () => {
    const records = [
      '3 c.example. alpn=doq,dot',
      '1 a.example. alpn=h3,h2 dohpath=/q{?dns} ipv4hint=192.0.2.99',
      '2 b.example. alpn=dot port=8530 ipv6hint=2001:db8::2 mandatory=port',
    ];
    expect(
      await discover(`${records.map(service).join('')}c.example. A 192.0.2.3`, {
        additional: 'a.example. A 192.0.2.1',
      }),
    ).toEqual([
      'https://192.0.2.1:443/q#a.example',
      'tls://[2001:db8::2]:8530#b.example',
      'quic://192.0.2.3:853#c.example',
      'tls://192.0.2.3:853#c.example',
    ]);
  });

  test.each([
    'a.example. alpn=dot key999=x mandatory=key999',
    'a.example. alpn=h2',
    'a.example. port=853',
    '. alpn=dot',
    'resolver.arpa. alpn=dot',
  ])('the record "%s" is passed over, and the others are kept', async (rdata) => {
    const text =
      service(`1 ${rdata} ipv4hint=192.0.2.1`) + service('2 b.example. alpn=dot ipv4hint=192.0.2.2');
    expect(await discover(text)).toEqual(['tls://192.0.2.2:853#b.example']);
  });

  test('an alias is followed, and hides the records beside it', async () => {
    const text = `${service('0 _dns.a.example.')}${service('1 b.example. alpn=dot ipv4hint=192.0.2.2')}
      _dns.a.example. SVCB 1 . alpn=dot ipv4hint=192.0.2.1`;
    expect(await discover(text)).toEqual(['tls://192.0.2.1:853#a.example']);
  });

  test('a loop of aliases ends', async () => {
    expect(await discover(service('0 _dns.resolver.arpa.'))).toEqual([]);
  });

  test('routes are bounded, and keep to the families in use', async () => {
    const hints = Array.from({ length: 50 }, (_, index) => `2001:db8::${index + 1}`);
    const text = service(`1 a.example. alpn=dot ipv6hint=${hints}`);
    expect(await discover(text, { host: await claimHost() })).toHaveLength(12);
    expect(await discover(text, { ipv6: false })).toEqual([]);
  });

  test('that there is no designation is asked once, and remembered', async () => {
    const [resolver, upstreams] = [await resolverWith(''), upstreamsFor(authority)];
    await Promise.all([list(upstreams, resolver.address), list(upstreams, resolver.address)]);
    await list(upstreams, resolver.address);
    expect(resolver.queries.map(({ question }) => [String(question.name), question.type])).toEqual([
      ['_dns.resolver.arpa.', RRType.SVCB],
    ]);
  });

  async function designate(certificate, { host = publicHost, at = '127.0.0.1', ...options } = {}) {
    const server = await serve('h2', certificate, { address: at });
    const resolver = await resolverWith(
      service(`1 dns.example. alpn=h2 dohpath=/{?dns} port=${server.port} ipv4hint=${at}`),
      { host },
    );
    const upstreams = upstreamsFor(authority, options);
    const [route] = await upstreams.routes(parseUpstream(host.ipv4), none);
    return {
      server,
      resolver,
      upstreams,
      open: (demands = NOTHING, bootstrap = none) => upstreams.open(route, demands, bootstrap),
    };
  }
  const localHost = async () => ({
    ...(await claimHost()),
    ipv4: `127.4.${randomInt(255)}.${randomInt(1, 255)}`,
  });

  test('a certificate with the original address verifies another address, which is asked under the original', async () => {
    const { server, open } = await designate(
      await authority.issue({ names: ['dns.example'], addresses: [publicHost.ipv4] }),
      { strictDiscovery: true },
    );
    const channel = await open();
    await ask(channel);
    expect([channel.pkix, String(channel.route.name)]).toEqual([true, 'dns.example.']);
    expect([server.requests, server.sockets[0].servername]).toEqual([
      [`POST ${publicHost.ipv4}:${server.port}/`],
      false,
    ]);
  });

  test('the advertised name is believed only if certified, and strict discovery insists on it', async () => {
    const certificate = await authority.issue({ addresses: [publicHost.ipv4] });
    const { resolver, open } = await designate(certificate);
    expect(await open()).toMatchObject({ pkix: true, route: { name: undefined } });
    await resolver.stop();
    await expect((await designate(certificate, { strictDiscovery: true })).open()).rejects.toThrow(
      'is not for dns.example',
    );
  });

  test('a forged designation gets no query, and is held off for its TTL', async () => {
    const { server, resolver, upstreams, open } = await designate(
      await authority.issue({ names: ['dns.example'], addresses: ['127.0.0.1'] }),
    );
    await expect(open()).rejects.toThrow(`is not for ${publicHost.ipv4}`);
    skipAhead(500);
    expect(await list(upstreams, publicHost.ipv4)).toEqual([`udp://${publicHost.ipv4}:53`]);
    expect([server.queries.length, resolver.queries.length]).toEqual([0, 1]);
    skipAhead(101);
    expect(await list(upstreams, publicHost.ipv4)).toHaveLength(2);
  });

  test('the same local address may be used unverified, but its name is no ground for DANE', async () => {
    const host = await localHost();
    const { upstreams, open } = await designate(named, { host, at: host.ipv4 });
    expect(await open()).toMatchObject({ pkix: false, dane: false });
    await expect(open(DANE)).rejects.toThrow('has no name');
    expect(await list(upstreams, host.ipv4)).toHaveLength(2);
  });

  test('neither another local address nor the same public one may be used unverified', async () => {
    await expect((await designate(named, { host: await localHost() })).open()).rejects.toThrow('is not for');
    await expect((await designate(named, { at: publicHost.ipv4 })).open()).rejects.toThrow('is not for');
  });

  test('with a name too, only that address is used, under that name', async () => {
    const { address } = await resolverWith(service('1 other.example. alpn=dot ipv4hint=192.0.2.1'));
    expect(await list(upstreamsFor(authority), `${address}#dns.example`)).toEqual([
      `tls://${address}:853#dns.example`,
      `udp://${address}:53`,
    ]);
  });
});

describe('from a name', () => {
  test('every route keeps the known name, and addresses outrank hints', async () => {
    const bootstrap = bootstrapFrom(
      [
        '_dns.dns.example. SVCB 1 . alpn=dot ipv4hint=192.0.2.99',
        '_dns.dns.example. SVCB 2 other.example. alpn=doq ipv4hint=192.0.2.2',
        'dns.example. A 192.0.2.1',
        '_9953._dns.dns.example. SVCB 1 dns.example. alpn=dot port=1',
      ].join('\n'),
    );
    const upstreams = upstreamsFor(authority);
    expect(await list(upstreams, 'dns.example', bootstrap)).toEqual([
      'tls://192.0.2.1:853#dns.example',
      'quic://192.0.2.2:853#dns.example',
    ]);
    expect(await list(upstreams, 'dns.example:9953', bootstrap)).toEqual(['tls://192.0.2.1:1#dns.example']);
    await expect(list(upstreams, 'other.example', bootstrap)).rejects.toThrow(
      'announces no encrypted endpoint',
    );
  });

  test('a certificate for the target alone is refused, even with no demands', async () => {
    const server = await serve('tls', named);
    const bootstrap = bootstrapFrom(
      `_dns.known.example. SVCB 1 dns.example. alpn=dot port=${server.port} ipv4hint=127.0.0.1`,
    );
    const upstreams = upstreamsFor(authority);
    const [route] = await upstreams.routes(parseUpstream('known.example'), bootstrap);
    await expect(upstreams.open(route, NOTHING, bootstrap)).rejects.toThrow('is not for known.example');
    await expect(list(upstreams, 'known.example', bootstrap)).rejects.toThrow('is not for known.example');
  });
});
