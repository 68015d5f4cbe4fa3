import { cacheV1 } from '@zonecut/contracts';
import { EdnsFlag, Flag, Name, Rcode } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, edns, query } from './clients.ts';
import { address, gate, nameOf, response, rrset, start, stopClock } from './gateway.ts';

const ALIASES = {
  'alias.': () => ({
    answer: [rrset('alias. 100 CNAME www.GHOST.tld.'), rrset('www.GHOST.tld. 100 A 192.0.2.1')],
  }),
  'dangling.': () => ({ rcode: Rcode.NXDOMAIN, answer: [rrset('dangling. 100 CNAME no.ghost.tld.')] }),
};
const script = (request) =>
  nameOf(request) in ALIASES ? response(ALIASES[nameOf(request)]()) : address(request);

async function change({ bus }, ...zones: string[]) {
  const mark = cacheV1.CutMark.decode(new Uint8Array());
  for (const zone of zones)
    bus.publish(cacheV1.CutChanged, { mark: { ...mark, zone: Name.parse(zone).key } });
  await new Promise(setImmediate);
}

describe('a changed cut', () => {
  const GONE = ['ghost.tld.', 'a.b.ghost.tld.', 'alias.', 'dangling.'];
  const KEPT = ['tld.', 'other.tld.', 'a\\005ghost.tld.'];

  it('purges the answers at or below it and the aliases into it, once, and no others', async () => {
    const gateway = await start(script);
    const askAll = async () => {
      for (const name of [...GONE, ...KEPT]) await ask(gateway.udp, name);
      return gateway.requests.splice(0).map(nameOf);
    };
    await askAll();
    await change(gateway, 'ghost.tld.');
    expect(await askAll()).toEqual(GONE);
    await change(gateway, 'elsewhere.');
    expect(await askAll()).toEqual([]);
  });

  it('purges stale answers', async () => {
    const clock = stopClock();
    const gateway = await start(script);
    for (const name of [...GONE, ...KEPT]) await ask(gateway.udp, name);
    clock.jump(100_000);
    await gateway.stopIterator();
    await change(gateway, 'ghost.tld.');
    for (const name of GONE) expect((await ask(gateway.udp, name)).status, name).toBe('SERVFAIL');
    for (const name of KEPT) expect((await ask(gateway.udp, name)).status, name).toBe('NOERROR');
  });

  it('keeps a response that was in flight from becoming hot', async () => {
    const { script, release } = gate();
    const gateway = await start(script);
    const askBoth = () => Promise.all(['slow.ghost.', 'slow.other.'].map((name) => ask(gateway.udp, name)));
    const first = askBoth();
    await gateway.reaches('waiting', 2);
    await change(gateway, 'ghost.');
    release();
    await first;
    await askBoth();
    expect(gateway.requests.slice(2).map(nameOf)).toEqual(['slow.ghost.']);
  });

  it('is not lost in a flood of others, which spares the answers in use', async () => {
    const gateway = await start();
    for (const name of ['ghost.', 'popular.']) await ask(gateway.udp, name);
    await change(gateway, 'ghost.');
    for (let round = 0; round < 3; round++) {
      await change(gateway, ...Array.from({ length: 5000 }, (_, index) => `${round}-${index}.flood.`));
      await ask(gateway.udp, 'popular.');
    }
    await ask(gateway.udp, 'ghost.');
    expect(gateway.requests.slice(2).map(nameOf)).toEqual(['ghost.']);
  });
});

it.each([
  ['a prefetch has got SERVFAIL', 95_000, Flag.RD, Rcode.SERVFAIL],
  ['a query with CD has got another answer', 0, Flag.RD | Flag.CD, Rcode.NXDOMAIN],
])('serves no stale copy after %s', async (_, age, flags, rcode) => {
  const clock = stopClock();
  const { udp, iterator, stopIterator } = await start();
  await ask(udp, 'a.');
  clock.jump(age);
  iterator.script = () => response({ rcode });
  await ask(udp, query('a.', { flags }));
  await stopIterator();
  expect((await ask(udp, 'a.')).status).toBe('NOERROR');
  clock.jump(100_000);
  expect((await ask(udp, 'a.')).status).toBe('SERVFAIL');
});

it.each([
  [true, EdnsFlag.DE, EdnsFlag.DE],
  [true, 0, 0],
  [false, EdnsFlag.DE, 0],
])('echoes DE only if it follows DELEG: %s, %i', async (deleg, flags, echoed) => {
  const { udp } = await start(address, {}, {}, { iterator: { deleg } });
  for (const path of ['miss', 'hit'])
    expect((await ask(udp, query('a.', { edns: edns({ flags }) }))).edns?.flags, path).toBe(echoed);
});

describe('a flush', () => {
  async function flush({ bus }, name: string, subtree: boolean) {
    bus.publish(cacheV1.Flushed, { name: Name.parse(name).toBytes(), subtree });
    await new Promise(setImmediate);
  }

  it.each([
    ['ghost.tld.', false, ['ghost.tld.']],
    ['WWW.ghost.tld.', false, ['www.ghost.tld.', 'alias.']],
    ['ghost.tld.', true, ['ghost.tld.', 'www.ghost.tld.', 'alias.']],
  ])('of %s (subtree: %s) forgets %j', async (name, subtree, gone) => {
    const gateway = await start(script);
    const askAll = async () => {
      for (const name of ['tld.', 'ghost.tld.', 'www.ghost.tld.', 'alias.']) await ask(gateway.udp, name);
      return gateway.requests.splice(0).map(nameOf);
    };
    await askAll();
    await flush(gateway, name, subtree);
    expect(await askAll()).toEqual(gone);
  });

  it('keeps an answer in flight from being used again', async () => {
    const { script, release } = gate();
    const gateway = await start(script);
    const waiting = ask(gateway.udp, 'slow.tld.');
    await gateway.reaches('waiting', 1);
    await flush(gateway, 'slow.tld.', false);
    release();
    expect((await waiting).status).toBe('NOERROR');
    await ask(gateway.udp, 'slow.tld.');
    expect(gateway.requests).toHaveLength(2);
  });
});
