import { Status, StatusError } from '@zonecut/bus';
import { dig } from '@zonecut/lab';
import { EdnsFlag, Flag, RRType, Rcode } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ask, edns, query, udpClient } from './clients.ts';
import { type Script, address, gate, response, rrset, start, stopClock, text } from './gateway.ts';

const WITH_DO = { edns: edns({ flags: EdnsFlag.DO }) };
const failure = () =>
  response({
    rcode: Rcode.SERVFAIL,
    errors: [{ code: 22, text: 'no server' }],
    reusableUntil: Date.now() + 5000,
  });

describe('a hot answer', () => {
  it("takes each client's ID and letter case", async () => {
    const { udp, tcp, requests } = await start();
    expect((await dig(udp, 'WWW.example.')).answer).toEqual(['WWW.example. A 192.0.2.1']);
    expect((await dig(tcp, 'www.EXAMPLE.', '+tcp')).answer).toEqual(['www.EXAMPLE. A 192.0.2.1']);
    expect(requests).toHaveLength(1);
  });

  it('folds the case of letters only (RFC 4343 §3), and tells types apart', async () => {
    const { udp, requests } = await start();
    for (const name of ['\\091.', '\\123.', '\\064.', '\\096.', '\\196.', '\\228.']) await ask(udp, name);
    for (const type of [0x61, 0x41]) await ask(udp, query('a.', { type }));
    expect(requests).toHaveLength(8);
  });

  it("counts down each RRset's TTL by the wall clock, and ends at reusableUntil", async () => {
    const clock = stopClock();
    const chain = () => response({ answer: [rrset('a. 3600 CNAME b.'), rrset('b. 60 A 192.0.2.1')] });
    const { udp, requests } = await start(chain, {}, { prefetch: false });
    const seen = [];
    for (const step of [0, 5, 994, 1, 58_999, 1]) {
      clock.jump(step);
      seen.push([...(await ask(udp, 'a.')).ttls, requests.length]);
    }
    expect(seen).toEqual([
      [3600, 60, 1],
      [3600, 60, 1],
      [3600, 60, 1],
      [3599, 59, 1],
      [3541, 1, 1],
      [3600, 60, 2],
    ]);
  });

  it('is not made of a response that may not be reused, whose past expiry reads 0', async () => {
    const expired = { ...rrset('a. 0 A 192.0.2.1'), expiresAt: Date.now() - 5000 };
    const { udp, requests } = await start(() => response({ answer: [expired], reusableUntil: 0 }));
    expect([(await ask(udp, 'a.')).ttls, (await ask(udp, 'a.')).ttls]).toEqual([[0], [0]]);
    expect(requests).toHaveLength(2);
  });

  it('may be a failure, with its reason', async () => {
    stopClock();
    const { udp, requests } = await start(failure);
    await ask(udp, 'a.');
    expect(await ask(udp, 'a.')).toMatchObject({
      status: 'SERVFAIL',
      errors: [{ code: 22, text: 'no server' }],
    });
    expect(requests).toHaveLength(1);
  });

  it('is authoritative for a built-in zone', async () => {
    const { udp } = await start((request) => ({ ...address(request), authoritative: true }));
    for (let round = 0; round < 2; round++) expect((await dig(udp, 'localhost.')).flags).toContain('aa');
  });
});

describe('a long answer', () => {
  const txt = (name: string) => query(name, { type: RRType.TXT });

  it('is hot, up to the longest message, and displaces no short one', async () => {
    const script = (request) => (request.type === RRType.TXT ? text(request, 65_480) : address(request));
    const { udp, tcp, requests } = await start(script, { hotAnswerBytes: '256KiB' });
    await ask(udp, 'short.');
    for (let index = 0; index < 50; index++) {
      expect((await ask(udp, txt(`long${index}.`))).truncated).toBe(true);
      expect((await ask(tcp, txt(`long${index}.`))).answer[0].rdata).toHaveLength(65_480);
    }
    await ask(udp, 'short.');
    expect(requests).toHaveLength(51);
  });

  it('replaces a short one, and is replaced by one', async () => {
    const clock = stopClock();
    const { tcp, iterator, metric } = await start();
    for (const octets of [10, 50_000, 20]) {
      iterator.script = (request) => text(request, octets);
      for (const path of ['miss', 'hit'])
        expect((await ask(tcp, txt('a.'))).answer[0].rdata, path).toHaveLength(octets);
      clock.jump(100_000);
    }
    expect([await metric('hits_total'), await metric('hot_answers')]).toEqual([3, 1]);
  });

  it('is truncated without being encoded, which this one cannot be', async () => {
    const { udp } = await start((request) => ({ ...text(request, 70_000), reusableUntil: 0 }));
    expect(await ask(udp, txt('a.'))).toMatchObject({ status: 'NOERROR', truncated: true });
  });
});

describe('a call that gets no response', () => {
  async function stuck() {
    const clock = stopClock();
    const gateway = await start(gate().script);
    const client = await udpClient(gateway.udp);
    let sent = 0;
    async function retryAfter(ms: number) {
      clock.pass(ms);
      client.send(query('slow.'));
      await gateway.reaches('misses_total', ++sent);
      return gateway.requests.length;
    }
    await retryAfter(0);
    return { ...gateway, client, retryAfter };
  }

  it('is made again for a query that joins it after 2 s, and all get the first response', async () => {
    const { iterator, client, retryAfter } = await stuck();
    iterator.script = () => Promise.reject(new StatusError(Status.RESOURCE_EXHAUSTED, 'busy'));
    expect([await retryAfter(1999), await retryAfter(1)]).toEqual([1, 2]);
    iterator.script = address;
    expect(await retryAfter(2000)).toBe(3);
    for (let count = 0; count < 4; count++) expect((await client.next()).status).toBe('NOERROR');
  });

  it('is made four times at most', async () => {
    const { retryAfter } = await stuck();
    const calls = [];
    for (const ms of [2000, 0, 2000, 2000, 2000, 2000]) calls.push(await retryAfter(ms));
    expect(calls).toEqual([2, 2, 3, 4, 4, 4]);
  });
});

it('merges queries in flight that differ only in case, ID or DO', async () => {
  const { script, release } = gate();
  const { udp, requests, reaches } = await start(script);
  const client = await udpClient(udp);
  client.send(query('slow.', { id: 1 }), query('SLOW.', { id: 2 }), query('Slow.', { id: 3, ...WITH_DO }));
  client.send(
    query('slow.', { id: 4, flags: Flag.RD | Flag.CD }),
    query('slow.', { id: 5, type: RRType.AAAA }),
  );
  await reaches('waiting', 5);
  release();
  const names: Record<number, string> = {};
  for (let count = 0; count < 5; count++) {
    const { id, questions } = await client.next();
    names[id] = `${questions[0]?.name}`;
  }
  expect(names).toEqual({ 1: 'slow.', 2: 'SLOW.', 3: 'Slow.', 4: 'slow.', 5: 'slow.' });
  await ask(udp, query('slow.', WITH_DO));
  expect(requests).toHaveLength(3);
});

describe('prefetch', () => {
  /** An answer with 100 s to live, and `after`, which lets time pass and asks for its TTL. */
  async function held(cache = {}) {
    const clock = stopClock();
    const gateway = await start(address, {}, cache);
    await ask(gateway.udp, 'a.');
    async function after(ms: number) {
      clock.jump(ms);
      return (await ask(gateway.udp, 'a.')).ttls[0];
    }
    return { ...gateway, after, expiry: Date.now() + 100_000 };
  }

  it('refreshes an answer that is hit in the last tenth of its life', async () => {
    const { after, requests, expiry } = await held();
    expect([await after(89_999), requests.length]).toEqual([11, 1]);
    expect([await after(1), await after(0)]).toEqual([10, 100]);
    expect(requests.map(({ freshUntil }) => freshUntil)).toEqual([0, expiry + 1]);
  });

  it('can be turned off', async () => {
    const { after, requests } = await held({ prefetch: false });
    expect([await after(95_000), await after(0), requests.length]).toEqual([5, 5, 1]);
  });

  it.each<[string, (expiresAt: number) => Script]>([
    ['fails', () => failure],
    ['cannot be called', () => () => Promise.reject(new Error('bug'))],
    [
      'brings no later expiry',
      (expiresAt) => () => response({ answer: [{ ...rrset('a. 0 A 192.0.2.1'), expiresAt }] }),
    ],
  ])('is tried once, and the answer stays, if it %s', async (_, script) => {
    const { after, iterator, requests, expiry } = await held();
    iterator.script = script(expiry);
    expect([await after(95_000), await after(0), await after(4900), await after(0)]).toEqual([5, 5, 1, 1]);
    expect(requests).toHaveLength(2);
  });
});
