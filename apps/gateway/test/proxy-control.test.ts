/** The gateway's part in draft-homburg-dnsop-codcp. Options are written out by hand, from §5 to §7. */

import { once } from 'node:events';
import { createServer } from 'node:http';
import { RRType, Rcode } from '@zonecut/wire';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { scopeOf } from '../src/proxy/scope.ts';
import { ask, edns, hex, query } from './clients.ts';
import { address, gate, nameOf, response, start, until } from './gateway.ts';

const [CONTROL, SCOPE, ANCHOR] = [65001, 65002, 65003];
const AUTHENTICATED = '000100022000';
const ENCRYPTED = '000100024000';
const REPORT = '000100023000';

const withOptions = (name: string, options: [number, string][], fields = {}) =>
  query(name, {
    edns: edns({ options: options.map(([code, data]) => ({ code, data: hex(data) })) }),
    ...fields,
  });
const under = (name: string, ...policies: string[]) =>
  withOptions(
    name,
    policies.map((policy) => [CONTROL, policy]),
  );
const toHex = (data: Uint8Array) => Buffer.from(data).toString('hex');
const optionsOf = (reply) => reply.edns.options.map(({ code, data }) => [code, toHex(data)]);
const policiesOf = (requests) => requests.map(({ proxyControl }) => proxyControl.map(toHex));
const reporting = (request) =>
  response({ ...address(request), proxyControl: request.proxyControl.map(() => hex(REPORT)) });
const BAD_POLICY = { status: 'REFUSED', answer: [], errors: [{ code: 28 }] };

function moveClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return (seconds: number) => vi.setSystemTime(Date.now() + seconds * 1000);
}

describe('PROXY CONTROL', () => {
  it('hands every option to the iterator, and returns every report', async () => {
    const { udp, requests } = await start(reporting);
    const reply = await ask(udp, under('a.', AUTHENTICATED, ''));
    expect(policiesOf(requests)).toEqual([[AUTHENTICATED, '']]);
    expect(optionsOf(reply)).toEqual([
      [CONTROL, REPORT],
      [CONTROL, REPORT],
    ]);
  });

  it('neither uses nor leaves a hot answer', async () => {
    const { udp, requests } = await start(reporting);
    for (const message of [under('a.', ENCRYPTED), query('a.'), under('a.', ENCRYPTED), query('a.')])
      await ask(udp, message);
    expect(policiesOf(requests)).toEqual([[ENCRYPTED], [], [ENCRYPTED]]);
  });

  it('never falls back on a stale hot answer', async () => {
    const pass = moveClock();
    const { udp, stopIterator } = await start();
    await ask(udp, 'a.');
    await stopIterator();
    pass(200);
    expect(await ask(udp, 'a.')).toMatchObject({ status: 'NOERROR', errors: [{ code: 3 }] });
    expect(await ask(udp, under('a.', ENCRYPTED))).toMatchObject({ status: 'SERVFAIL', answer: [] });
  });

  it('merges only queries with the same policy', async () => {
    const { script, release } = gate();
    const { udp, requests, reaches } = await start(script);
    const policies = [[], [''], ['', ''], [ENCRYPTED], [ENCRYPTED], [AUTHENTICATED]];
    const replies = policies.map((each) => ask(udp, under('slow.', ...each)));
    await reaches('waiting', 6);
    release();
    await Promise.all(replies);
    expect(requests).toHaveLength(5);
  });

  it('probes the policy for a name that it answers itself', async () => {
    const { udp, iterator, requests } = await start(reporting);
    const message = withOptions('resolver.arpa', [[CONTROL, ENCRYPTED]], { type: RRType.RESINFO });
    const reply = await ask(udp, message);
    expect([reply.answer.map(({ type }) => type), optionsOf(reply)]).toEqual([[261], [[CONTROL, REPORT]]]);
    expect(requests.map((request) => [nameOf(request), request.type])).toEqual([['resolver.arpa.', 6]]);

    iterator.script = () => response({ rcode: Rcode.REFUSED, errors: [{ code: 28, text: 'no' }] });
    expect(await ask(udp, message)).toMatchObject(BAD_POLICY);
  });

  it('refuses a malformed or oversized policy without asking anyone', async () => {
    const { tcp, requests } = await start();
    for (const bad of [
      ['0001'],
      ['00010002a000'],
      ['000100021000'],
      ['00630000'],
      Array(1000).fill(ENCRYPTED),
    ])
      expect(await ask(tcp, under('a.', ENCRYPTED, ...bad))).toMatchObject(BAD_POLICY);
    expect(requests).toEqual([]);
  });

  it.each([
    ['an address', '0003 0006 0004 7f000001'],
    ['a name', '0004 0003 016100'],
    ['an interface', '0005 0002 6c6f'],
  ])('lets only the allowed clients name %s', async (_, policy) => {
    expect((await ask((await start()).udp, under('a.', policy))).status).toBe('NOERROR');
    const proxyControl = { allowUpstreams: ['::1'], trustAnchorUrl: 'off' };
    const { udp, requests } = await start(address, { proxyControl });
    expect(await ask(udp, under('a.', ENCRYPTED, policy))).toMatchObject(BAD_POLICY);
    expect(requests).toEqual([]);
    expect((await ask(udp, under('a.', ENCRYPTED))).status).toBe('NOERROR');
  });

  it('uses the configured code point', async () => {
    const { udp, requests } = await start(reporting, {}, {}, { codePoints: { proxyControl: 65100 } });
    expect(optionsOf(await ask(udp, under('a.', ENCRYPTED)))).toEqual([]);
    expect(optionsOf(await ask(udp, withOptions('a.', [[65100, ENCRYPTED]])))).toEqual([[65100, REPORT]]);
    expect(policiesOf(requests)).toEqual([[], [ENCRYPTED]]);
  });
});

describe('PROXY SCOPE', () => {
  it('is reported when it is asked for, even for a hot name', async () => {
    const { udp } = await start();
    expect(optionsOf(await ask(udp, 'a.'))).toEqual([]);
    expect(optionsOf(await ask(udp, withOptions('a.', [[SCOPE, '0000']])))).toEqual([[SCOPE, '0001']]);
  });

  it.each([
    ['00'.repeat(15) + '01', 'host-local'],
    ['a9fe0001', 'link-local'],
    ['fe80'.padEnd(32, '1'), 'link-local'],
    ['ac1f0001', 'site-local'],
    ['fd00'.padEnd(32, '1'), 'site-local'],
    ['ac200001', 'global'],
  ])('of %s is %s', (octets, scope) => {
    expect(scopeOf(hex(octets))).toBe(scope);
  });
});

describe('TRUST ANCHOR', () => {
  const wanted = withOptions('a.', [[ANCHOR, '00000000']]);

  async function startWithPublisher(handle) {
    const paths: string[] = [];
    const server = createServer((request, reply) => {
      paths.push(request.url!);
      handle(request.url!.slice(-3), reply);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    const trustAnchorUrl = `http://127.0.0.1:${server.address().port}/anchors/`;
    const gateway = await start(address, { proxyControl: { trustAnchorUrl } });
    return { ...gateway, paths, anchors: async () => optionsOf(await ask(gateway.tcp, wanted)) };
  }

  it.each([
    [{ 'cache-control': 'public, max-age=700', age: '100' }],
    [{ date: 'Tue, 01 Jan 2030 00:00:00 GMT', expires: 'Tue, 01 Jan 2030 00:10:00 GMT' }],
  ])('is fetched on demand, once for all, and kept as long as %j says', async (headers) => {
    const pass = moveClock();
    const { udp, paths, anchors } = await startWithPublisher((kind, reply) =>
      reply.writeHead(200, headers).end(kind),
    );
    await ask(udp, 'a.');
    expect(paths).toEqual([]);
    for (const options of await Promise.all([anchors(), anchors(), anchors()]))
      expect(options).toEqual([[ANCHOR, '0003786d6c0003703773']]);
    pass(599);
    await anchors();
    expect(paths.toSorted()).toEqual(['/anchors/root-anchors.p7s', '/anchors/root-anchors.xml']);
    pass(2);
    await anchors();
    expect(paths).toHaveLength(4);
  });

  it.each([
    ['is missing', (reply) => reply.writeHead(404).end('gone')],
    ['is redirected', (reply) => reply.writeHead(302, { location: '/elsewhere.xml' }).end()],
    ['is too long', (reply) => reply.end(Buffer.alloc(16 * 1024 + 1))],
    ['never ends', (reply) => reply.write('p')],
  ])('has length zero for a file that %s, and is not fetched again for a minute', async (_, fail) => {
    moveClock();
    const { paths, anchors, logged } = await startWithPublisher((kind, reply) =>
      kind === 'xml' ? reply.end(kind) : fail(reply),
    );
    expect([await anchors(), await anchors()]).toEqual(Array(2).fill([[ANCHOR, '0003786d6c0000']]));
    expect(paths).toHaveLength(2);
    await until(() => logged.some((line) => /cannot fetch .*root-anchors.p7s/.test(line)));
  });

  it('is truncated over UDP like any long reply', async () => {
    const { udp, tcp } = await startWithPublisher((_, reply) => reply.end(Buffer.alloc(2000)));
    expect(await ask(udp, wanted)).toMatchObject({ truncated: true, octets: wanted.length - 8 });
    expect((await ask(tcp, wanted)).edns.options[0].data).toHaveLength(4004);
  });
});
