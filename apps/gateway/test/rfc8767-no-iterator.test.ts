import { Status, StatusError } from '@zonecut/bus';
import { EdnsFlag, RRType, Rcode, formatRecord } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, edns, query } from './clients.ts';
import { address, gate, response, rrset, start, stopClock } from './gateway.ts';

type Gateway = Awaited<ReturnType<typeof start>>;
const shed = () => Promise.reject(new StatusError(Status.RESOURCE_EXHAUSTED, 'busy'));
const because = (code: number, words: string) => [{ code, text: expect.stringContaining(words) }];

describe.each([
  ['no iterator runs', (gateway: Gateway) => gateway.stopIterator(), 14, 'no iterator'],
  ['the bus is down', (gateway: Gateway) => gateway.bus.close(), 23, 'bus'],
  ['the iterator sheds load', (gateway: Gateway) => (gateway.iterator.script = shed), 0, 'overloaded'],
])('when %s', (_, breakIt, code, words) => {
  it('answers stale until staleUntil, and otherwise says why it fails', async () => {
    const clock = stopClock();
    const gateway = await start();
    await ask(gateway.udp, 'a.');
    await breakIt(gateway);
    const failed = { status: 'SERVFAIL', errors: because(code, words) };
    expect(await ask(gateway.udp, 'b.')).toMatchObject(failed);
    expect(await ask(gateway.udp, 'a.')).toMatchObject({ ttls: [100], errors: [] });

    clock.jump(100_000 + 3_599_999);
    const stale = await ask(gateway.udp, 'a.');
    expect(stale).toMatchObject({ status: 'NOERROR', errors: because(3, words) });
    expect(stale.answer.map(formatRecord)).toEqual([
      expect.stringMatching(/^a\.\s+30\s+IN\s+A\s+192\.0\.2\.1$/),
    ]);
    clock.jump(1);
    expect(await ask(gateway.udp, 'a.')).toMatchObject(failed);
  });
});

it('marks a stale NXDOMAIN as such', async () => {
  const clock = stopClock();
  const { udp, stopIterator } = await start(() =>
    response({ rcode: Rcode.NXDOMAIN, authority: [rrset('. 60 SOA a. b. 1 2 3 4 60')] }),
  );
  await ask(udp, 'a.');
  await stopIterator();
  clock.jump(60_000);
  expect(await ask(udp, 'a.')).toMatchObject({ status: 'NXDOMAIN', ttls: [30], errors: [{ code: 19 }] });
});

it('serves nothing stale when that is turned off', async () => {
  const clock = stopClock();
  const { udp, stopIterator } = await start(address, {}, { serveStale: false });
  await ask(udp, 'a.');
  await stopIterator();
  clock.jump(100_000);
  expect((await ask(udp, 'a.')).status).toBe('SERVFAIL');
});

it('does not revive an answer that a newer one has replaced, in either form', async () => {
  const clock = stopClock();
  const { udp, iterator, stopIterator } = await start();
  const forms = [query('a.'), query('a.', { edns: edns({ flags: EdnsFlag.DO }) })];
  for (const form of forms) await ask(udp, form);
  clock.jump(100_000);
  iterator.script = () => response({ rcode: Rcode.NXDOMAIN });
  await ask(udp, 'a.');
  await stopIterator();
  for (const form of forms) expect((await ask(udp, form)).status).toBe('SERVFAIL');
});

it('§5: does not keep a client waiting on a silent iterator when it has a stale answer', async () => {
  const clock = stopClock();
  const { udp, iterator, reaches } = await start();
  await ask(udp, 'slow.known.');
  clock.jump(100_000);
  iterator.script = gate().script;
  const [known, unknown] = [ask(udp, 'slow.known.'), ask(udp, 'slow.unknown.')];
  await reaches('waiting', 2);
  clock.pass(3000);
  expect(await known).toMatchObject({ ttls: [30], errors: [{ code: 3 }] });
  clock.pass(9000);
  expect(await unknown).toMatchObject({ status: 'SERVFAIL', errors: because(0, 'within 12 s') });
});

it('turns malformed records from an iterator into SERVFAIL, logged once and without the name', async () => {
  const clock = stopClock();
  const broken = (type: number) => response({ answer: [{ ...rrset('secret. 60 A 192.0.2.1'), type }] });
  const { udp, logged, stopIterator } = await start(({ type }) => broken(type));
  for (let round = 0; round < 2; round++)
    expect(await ask(udp, query('secret.', { type: RRType.NS }))).toMatchObject({
      status: 'SERVFAIL',
      errors: because(0, 'internal'),
    });
  expect(logged.filter((line) => line.includes('"error"'))).toHaveLength(1);
  expect(logged.join()).not.toContain('secret');

  // This type is stored without being read, and only fails to decode when it is stale.
  const srv = query('secret.', { type: RRType.SRV });
  await ask(udp, srv).catch(() => undefined);
  await stopIterator();
  clock.jump(60_000);
  expect((await ask(udp, srv)).status).toBe('SERVFAIL');
});
