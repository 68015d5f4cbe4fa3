import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parseConfig } from '@zonecut/config';
import { dnsV1 } from '@zonecut/contracts';
import { dig } from '@zonecut/lab';
import { Name, RRType, Rcode, formatAddress, parseAddress } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { checkGatewayFiles } from '../src/index.ts';
import { loadPolicy } from '../src/policy/load.ts';
import { Nat64Prefix } from '../src/policy/nat64-prefix.ts';
import { Policy } from '../src/policy/policy.ts';
import { ask, query, udpClient } from './clients.ts';
import { address, gate, nameOf, response, rrset, start, stopClock } from './gateway.ts';
import { expectReplies, fileOf, world } from './policy.ts';

const RESOLVED = 'NOERROR, A 192.0.2.1';
const BLOCKED = 'NXDOMAIN, EDE 15';

describe('local data', () => {
  it('answers records and hosts, with their PTR records, and resolves the rest', async () => {
    const hosts = await fileOf(
      '10.0.0.5 nas.lan NAS # disks\n10.0.0.5 second.lan\nfd00::5 nas.lan\n10.0.0.6 tv.lan',
    );
    const records = [
      'printer.lan A 10.0.0.9',
      'printer.lan A 10.0.0.9',
      '6.0.0.10.in-addr.arpa PTR telly.lan',
      '*.dev.lan A 10.0.0.7',
      'files.lan CNAME nas.lan',
      'out.lan CNAME www.example',
      'loop.lan CNAME loop.lan',
    ];
    const gateway = await start(address, { local: { hosts: [hosts], records } });
    await expectReplies(gateway.udp, {
      'NAS.lan': 'NOERROR, A 10.0.0.5',
      'nas.': 'NOERROR, A 10.0.0.5',
      'nas.lan AAAA': 'NOERROR, AAAA fd00::5',
      'nas.lan MX': 'NOERROR',
      'printer.lan +norec': 'NOERROR, A 10.0.0.9',
      '-x 10.0.0.5': 'NOERROR, PTR nas.lan.',
      '-x fd00::5': 'NOERROR, PTR nas.lan.',
      '-x 10.0.0.9': 'NOERROR, PTR printer.lan.',
      '-x 10.0.0.6': 'NOERROR, PTR telly.lan.',
      'a.b.dev.lan': 'NOERROR, A 10.0.0.7',
      'files.lan': 'NOERROR, CNAME nas.lan., A 10.0.0.5',
      'out.lan': 'NOERROR, CNAME www.example., A 192.0.2.1',
      'out.lan CNAME': 'NOERROR, CNAME www.example.',
      'loop.lan': 'SERVFAIL, EDE 0',
      'below.nas.lan': RESOLVED,
    });
    expect(gateway.requests.map(nameOf)).toEqual(['www.example.', 'below.nas.lan.']);
    expect((await dig(gateway.udp, 'nas.lan', 'MX')).authority).toEqual([
      expect.stringContaining('nas.lan. SOA'),
    ]);
  });

  it('answers for a whole zone if it has an SOA record', async () => {
    const zone = await fileOf(
      '$ORIGIN lan.\n@ SOA ns hostmaster (\n 1 1 1 1 20 )\na.b A 10.0.0.1\n  TXT "(x"',
    );
    const gateway = await start(address, { local: { files: [zone] } });
    await expectReplies(gateway.udp, {
      'a.b.lan TXT': 'NOERROR, TXT "(x"',
      'b.lan': 'NOERROR',
      'c.lan': 'NXDOMAIN',
    });
    expect((await ask(gateway.udp, 'c.lan')).ttls).toEqual([20]);
  });

  it('leaves a stub or forward zone below it to its servers', async () => {
    const records = ['lan SOA ns hostmaster 1 1 1 1 20', '*.dev A 10.0.0.1', 'own.k8s.lan A 10.0.0.2'];
    const iterator = {
      stub: ['k8s.lan', 'dev'].map((zone) => ({ zone, to: ['127.0.0.1'] })),
      forward: [{ zone: 'ci.dev', to: ['udp://127.0.0.1:1'] }],
    };
    await expectReplies((await start(address, { local: { records } }, {}, { iterator })).udp, {
      'web.k8s.lan': RESOLVED,
      'k8s.lan': RESOLVED,
      'web.ci.dev': RESOLVED,
      'own.k8s.lan': 'NOERROR, A 10.0.0.2',
      'web.dev': 'NOERROR, A 10.0.0.1',
      'web.lan': 'NXDOMAIN',
    });
  });

  it('makes hits of local and blocked names, with TTLs that stand still', async () => {
    const clock = stopClock();
    const blocklists = [await fileOf('ads.example')];
    const gateway = await start(address, { local: { records: ['a.lan 77 A 10.0.0.1'] }, blocklists });
    for (let round = 0; round < 2; round++, clock.jump(1_000_000)) {
      expect((await ask(gateway.udp, 'a.lan')).ttls).toEqual([77]);
      expect((await ask(gateway.udp, 'ads.example')).ttls).toEqual([60]);
    }
    expect(await gateway.metric('hits_total')).toBe(2);
  });
});

describe('blocklists', () => {
  it('block in each format, for their own reason, unless a name is allowed', async () => {
    const gateway = await start(address, {
      blocklists: [
        await fileOf('0.0.0.0 ads.example'),
        {
          file: await fileOf('court.example\nads.example'),
          reason: 'censored',
          text: 'order 7',
          answer: 'refused',
        },
        { file: await fileOf('0.0.0.0 adult.example'), reason: 'filtered', answer: 'zero', subdomains: true },
      ],
      allowlists: [await fileOf('ok.court.example')],
    });
    await expectReplies(gateway.udp, {
      'ADS.example': BLOCKED,
      'ads.example +dnssec +cd': BLOCKED,
      'bads.example': RESOLVED,
      'www.court.example': 'REFUSED, EDE 16',
      'www.ok.court.example': RESOLVED,
      'www.adult.example': 'NOERROR, A 0.0.0.0, EDE 17',
      'adult.example AAAA': 'NOERROR, AAAA ::, EDE 17',
      'adult.example HTTPS': 'NOERROR, EDE 17',
    });
    expect((await dig(gateway.udp, 'court.example')).errors).toEqual([{ code: 16, text: 'order 7' }]);
    const info = await ask(gateway.udp, query('resolver.arpa', { type: RRType.RESINFO }));
    expect(Buffer.from(info.answer[0].rdata).toString()).toMatch(/exterr=0-3,6-22,/);
  });

  it('apply to the targets of aliases, until an allowed name', async () => {
    const script = world(
      'shop.example. 100 CNAME cdn.example.',
      'ok.example. 100 CNAME cdn.example.',
      'cdn.example. 100 CNAME tracker.example.',
      'tracker.example. 100 A 192.0.2.1',
    );
    const gateway = await start(script, {
      blocklists: [await fileOf('tracker.example')],
      allowlists: [await fileOf('ok.example')],
      local: { records: ['t.lan CNAME tracker.example'] },
    });
    await expectReplies(gateway.udp, {
      'shop.example': 'NXDOMAIN, CNAME cdn.example., CNAME tracker.example., EDE 15',
      't.lan': 'NXDOMAIN, CNAME tracker.example., EDE 15',
      'ok.example': 'NOERROR, CNAME cdn.example., CNAME tracker.example., A 192.0.2.1',
    });
  });

  it('take the actions of a policy zone', async () => {
    const zone = `$TTL 1h
$ORIGIN rpz.test.
@ SOA . . 1 1 1 1 1
  NS localhost.
*.bad.example CNAME .
ok.bad.example CNAME rpz-passthru.
old.bad.example CNAME old.bad.example.
*.empty.bad.example CNAME *.
data.example A 10.0.0.1
wall.example CNAME *.garden.example.
data.example TXT "closed"
tcp.example CNAME rpz-tcp-only.
drop.example CNAME rpz-drop.
32.1.2.0.192.rpz-ip CNAME .`;
    const gateway = await start(address, { blocklists: [await fileOf(zone)] });
    await expectReplies(gateway.udp, {
      'bad.example': RESOLVED,
      'a.b.bad.example': BLOCKED,
      'ok.bad.example': RESOLVED,
      'old.bad.example': RESOLVED,
      'a.empty.bad.example': 'NOERROR, EDE 15',
      'data.example': 'NOERROR, A 10.0.0.1, EDE 15',
      'data.example TXT': 'NOERROR, TXT "closed", EDE 15',
      'data.example MX': 'NOERROR, EDE 15',
      'wall.example': 'NOERROR, CNAME wall.example.garden.example., A 192.0.2.1, EDE 15',
    });
    await expectReplies(gateway.tcp, {
      'tcp.example +tcp': RESOLVED,
      'drop.example +tcp': 'REFUSED, EDE 15',
    });
    expect((await ask(gateway.udp, 'tcp.example')).truncated).toBe(true);
    const client = await udpClient(gateway.udp);
    client.send(query('drop.example', { id: 1 }), query('bad.example', { id: 2 }));
    expect((await client.next()).id).toBe(2);
    expect(gateway.logged.join('')).toContain('"skipped":1');
  });
});

describe('a list', () => {
  const NAMES = ['a.example', 'x.a.example', '_b-.example', 'xn--bcher-kva.example', 'localhost', 'example'];
  const EXACT = ['a.example', '_b-.example', 'xn--bcher-kva.example'];
  const HOSTS =
    '# Title: é\n127.0.0.1 localhost\nfe80::1%lo0 localhost\n0.0.0.0 0.0.0.0\n\n0.0.0.0\tA.Example. _b-.example#x\n:: Bücher.example';
  const RULES = 'A.example CNAME .\n_b-.example 5 IN CNAME . ; x\nbücher.example CNAME .';
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  /** The data goes through `structuredClone`, as it would to another thread. */
  async function blocked(content, names = NAMES) {
    const config = parseConfig({ gateway: { blocklists: [await fileOf(content)] } });
    const policy = new Policy(config, structuredClone(await loadPolicy(config.gateway)));
    return names.filter((name) => policy.covers(Name.parse(name)));
  }

  it.each([
    ['hosts', HOSTS],
    ['CRLF and a byte-order mark', `\ufeff${HOSTS.replaceAll('\n', '\r\n')}`],
    ['CR', HOSTS.replaceAll('\n', '\r')],
    ['UTF-16LE', utf16(`\ufeff${HOSTS}`)],
    ['UTF-16BE with no mark', utf16(HOSTS).swap16()],
    ['a policy zone with no origin', `; x\n$TTL 5\n@ IN SOA a. b. (1 1 1 1 1)\n NS a.\n${RULES}`],
    ['a policy zone with no SOA', `$ORIGIN rpz.test.\n${RULES}`],
    ['a zone transfer', `rpz. 5 IN SOA a. b. 1 1 1 1 1\n${RULES.replaceAll('example', 'example.rpz.')}`],
    ['bare rules', RULES],
  ])('is read as %s', async (_, content) => expect(await blocked(content)).toEqual(EXACT));

  it('of domains covers the names below them', async () => {
    expect(await blocked('! x\n*.a.example ; y\n192.0.2.1\n._b-.example bücher.example')).toEqual(
      NAMES.slice(0, 4),
    );
  });

  it('of many pieces loses no name and no line', async () => {
    const names = Array.from({ length: 9000 }, (_, index) => `n${index}.example`);
    const text = names.join('\r\n');
    expect(await blocked(text, [...names, ...names.map((name) => `m${name}`)])).toEqual(names);
    await expect(blocked(`${text}\r\n?`)).rejects.toThrow('file:9001: ');
  });

  it.each([
    ['a.example\n<html>', 'file:2: "<html>" is not a host name'],
    ['Not Found', 'file:1: "Not Found" is not a domain'],
    ['0.0.0.0 a..example', 'file:1: "a..example" is not a domain name'],
    ['||a.example^', 'Adblock'],
    ['a.example##.banner', 'Adblock'],
    ['https://a.example/', 'is a URL'],
    [Buffer.from('bücher.example', 'latin1'), 'not UTF-8'],
    [gzipSync('a.example'), 'file: the file is compressed'],
    ['$TTL 5\n\na.example CNAM .', 'file:3: '],
    ['$TTL 5\n@ SOA . . (\n1\n1', 'file:2: "(" is never closed'],
    ['$INCLUDE other', 'file:1: $INCLUDE is not followed'],
  ])('is refused for %j', (content, message) => expect(blocked(content)).rejects.toThrow(message));
});

it('checking the files finds mistakes in each kind', async () => {
  const check = (gateway) => expect(checkGatewayFiles(parseConfig({ gateway }))).rejects;
  await check({ allowlists: ['/nowhere/list'] }).toThrow('/nowhere/list: no such file');
  await check({ local: { hosts: [await fileOf('\n10.0.0.256 a')] } }).toThrow(
    ':2: "10.0.0.256" is not an IP',
  );
  await check({ local: { records: ['a A 10.0.0.1', 'a CNAME b'] } }).toThrow('records[1]: a. has a CNAME');
  await check({ queryLog: { file: '/nowhere/log' } }).toThrow('cannot write /nowhere/log');
});

describe('a reload', () => {
  it('changes the answers that the files bear on, and keeps the others hot', async () => {
    const script = world(
      ...['old', 'new', 'other', 'host'].map((label) => `${label}.example. 100 A 192.0.2.1`),
      'alias.example. 100 CNAME new.example.',
    );
    const [list, hosts] = [await fileOf('old.example'), await fileOf('')];
    const gateway = await start(script, { blocklists: [list], local: { hosts: [hosts] } });
    await expectReplies(gateway.udp, {
      'old.example': BLOCKED,
      'new.example': RESOLVED,
      'alias.example': 'NOERROR, CNAME new.example., A 192.0.2.1',
      'host.example': RESOLVED,
      'other.example': RESOLVED,
    });
    writeFileSync(list, 'new.example');
    writeFileSync(hosts, '10.0.0.1 host.example');
    await gateway.reload();
    gateway.requests.length = 0;
    await expectReplies(gateway.udp, {
      'old.example': RESOLVED,
      'new.example': BLOCKED,
      'alias.example': 'NXDOMAIN, CNAME new.example., EDE 15',
      'host.example': 'NOERROR, A 10.0.0.1',
      'other.example': RESOLVED,
    });
    expect(gateway.requests.map(nameOf)).toEqual(['old.example.', 'alias.example.']);
  });

  it('answers a query in flight, and does not keep its answer', async () => {
    const { script, release } = gate();
    const list = await fileOf('');
    const gateway = await start(script, { blocklists: [list] });
    const waiting = ask(gateway.udp, 'slow.example');
    await gateway.reaches('waiting', 1);
    writeFileSync(list, 'slow.example');
    await gateway.reload();
    release();
    expect((await waiting).status).toBe('NOERROR');
    expect((await ask(gateway.udp, 'slow.example')).status).toBe('NXDOMAIN');
  });

  it('of a bad file names its line and changes nothing', async () => {
    const list = await fileOf('old.example');
    const gateway = await start(address, { blocklists: [list] });
    writeFileSync(list, 'new.example\nbad/name');
    await gateway.reload();
    await expectReplies(gateway.udp, { 'old.example': BLOCKED, 'new.example': RESOLVED });
    expect(gateway.logged.at(-1)).toContain(`${list}:2: `);
    expect(await gateway.metric('policy_reloads_total{outcome="failed"}')).toBe(1);
  });
});

it('private addresses are removed from public answers', async () => {
  const script = world(
    'a.example. 100 A 192.168.1.1',
    'a.example. 100 AAAA ::ffff:10.0.0.1\n AAAA fd00::1\n AAAA 64:ff9b::127.0.0.1\n AAAA 2001:db8::1',
    'a.example. 100 HTTPS 1 . mandatory=ipv4hint ipv4hint=10.0.0.1 ipv6hint=::1,2001:db8::1',
    'alias.example. 100 CNAME db.corp.',
    ...['a.plex.example.', 'db.corp.', 'db.forwarded.'].map((name) => `${name} 100 A 10.0.0.1`),
  );
  const to = ['udp://127.0.0.1:1'];
  const iterator = {
    stub: [{ zone: 'corp', to: ['127.0.0.1'] }],
    forward: [
      { zone: '.', to },
      { zone: 'forwarded', to },
    ],
  };
  const settings = {
    rebinding: { protect: true, except: ['plex.example'] },
    local: { records: ['a.lan CNAME a.example'] },
  };
  await expectReplies((await start(script, settings, {}, { iterator })).udp, {
    'a.example': 'NOERROR, EDE 15',
    'a.example +cd +dnssec': 'NOERROR, EDE 15',
    'a.example AAAA': 'NOERROR, AAAA 2001:db8::1, EDE 15',
    'a.example HTTPS': 'NOERROR, HTTPS 1 . ipv6hint=2001:db8::1, EDE 15',
    'alias.example': 'NOERROR, CNAME db.corp., EDE 15',
    'a.plex.example': 'NOERROR, A 10.0.0.1',
    'db.corp': 'NOERROR, A 10.0.0.1',
    'db.forwarded': 'NOERROR, A 10.0.0.1',
    'a.lan': 'NOERROR, CNAME a.example., A 192.168.1.1',
  });
});

describe('DNS64', () => {
  const dns64 = { prefix: '64:ff9b::/96', ranges: [{ network: '10.0.0.0/8', prefix: '2001:db8:122::/48' }] };

  it.each([
    ['2001:db8::/32', '2001:db8:c000:221::'],
    ['2001:db8:100::/40', '2001:db8:1c0:2:21::'],
    ['2001:db8:122::/48', '2001:db8:122:c000:2:2100::'],
    ['2001:db8:122:300::/56', '2001:db8:122:3c0:0:221::'],
    ['2001:db8:122:344::/64', '2001:db8:122:344:c0:2:2100::'],
    ['2001:db8:122:344::/96', '2001:db8:122:344::192.0.2.33'],
  ])('embeds in %s as RFC 6052 §2.4 shows', (text, ipv6) => {
    const prefix = new Nat64Prefix(text);
    expect(prefix.embed(parseAddress('192.0.2.33'))).toEqual(parseAddress(ipv6));
    expect(formatAddress(prefix.extract(parseAddress(ipv6)))).toBe('192.0.2.33');
  });

  it('synthesises addresses and pointers (RFC 6147 §5.1, §5.3.1)', async () => {
    const script = world(
      ...['v4', 'both', 'mapped'].map((label) => `${label}.example. 100 A 192.0.2.33`),
      'both.example. 100 AAAA 2001:db8::1\n AAAA ::ffff:192.0.2.33',
      'mapped.example. 100 AAAA ::ffff:192.0.2.33',
      'alias.example. 100 CNAME v4.example.',
      'private.example. 100 A 192.168.0.1',
      'ipv4only.arpa. 100 A 192.0.0.170',
      '33.2.0.192.in-addr.arpa. 100 PTR v4.example.',
      '34.2.0.192.in-addr.arpa. 100 CNAME 33.2.0.192.in-addr.arpa.',
    );
    const gateway = await start(script, { dns64, local: { records: ['nas.lan A 10.0.0.1'] } });
    await expectReplies(gateway.udp, {
      'v4.example AAAA +cd +dnssec': 'NOERROR',
      'v4.example AAAA +cd': 'NOERROR, AAAA 64:ff9b::c000:221',
      'v4.example AAAA': 'NOERROR, AAAA 64:ff9b::c000:221',
      'v4.example A': 'NOERROR, A 192.0.2.33',
      'both.example AAAA': 'NOERROR, AAAA 2001:db8::1',
      'mapped.example AAAA': 'NOERROR, AAAA 64:ff9b::c000:221',
      'alias.example AAAA': 'NOERROR, CNAME v4.example., AAAA 64:ff9b::c000:221',
      'private.example AAAA': 'NOERROR',
      'none.example AAAA': 'NXDOMAIN',
      'ipv4only.arpa AAAA': 'NOERROR, AAAA 64:ff9b::c000:aa',
      'nas.lan AAAA': 'NOERROR, AAAA 2001:db8:122:a00:0:100::',
      '-x 2001:db8:122:a00:0:100::': 'NOERROR, CNAME 1.0.0.10.in-addr.arpa., PTR nas.lan.',
      '-x 64:ff9b::c000:221': 'NOERROR, CNAME 33.2.0.192.in-addr.arpa., PTR v4.example.',
      '-x 64:ff9b::c000:222': 'NOERROR, CNAME 33.2.0.192.in-addr.arpa., PTR v4.example.',
      '-x 64:ff9b::c000:223': 'NXDOMAIN',
    });
  });

  const { BOGUS, INSECURE, SECURE } = dnsV1.Security;
  it.each([
    ['a denial', { authority: ['. 30 SOA . . 1 1 1 1 30'] }, INSECURE, 'NOERROR', [30]],
    ['a failure', { rcode: Rcode.SERVFAIL }, INSECURE, 'NOERROR', [600]],
    ['a failure in a signed zone', { rcode: Rcode.SERVFAIL }, SECURE, 'SERVFAIL', []],
    ['a bogus answer', { rcode: Rcode.SERVFAIL, security: BOGUS }, INSECURE, 'SERVFAIL', []],
  ])('after %s (§5.1.2, §5.1.7, §5.5)', async (_, aaaa, security, status, ttls) => {
    stopClock();
    const script = ({ type }) =>
      type === RRType.A
        ? response({ answer: [rrset('a. 3600 A 192.0.2.1')], security })
        : response({ ...aaaa, authority: aaaa.authority?.map((line) => rrset(line)) ?? [] });
    const gateway = await start(script, { dns64 });
    expect(await ask(gateway.udp, query('a.', { type: RRType.AAAA }))).toMatchObject({ status, ttls });
  });
});
