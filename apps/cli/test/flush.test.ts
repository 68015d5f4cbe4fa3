/** What an operator does to a running resolver, across processes: look into the cache, flush it, see the chain. */

import { connectNats } from '@zonecut/bus';
import { dnsV1, iteratorV1 } from '@zonecut/contracts';
import { ask, corruptSignatures, runZonecut, startLab, startNats, startZonecut } from '@zonecut/lab';
import { formatRdata, Name, Rcode, RRType } from '@zonecut/wire';
import { afterAll, beforeAll, expect, test } from 'vitest';

const { Security } = dnsV1;
const HOSTS = (last) => `www A 192.0.2.${last}\nmail A 192.0.2.${last}\nalias CNAME www.plain.`;
let lab, nats, front, back, bus, iterator;

beforeAll(async () => {
  [lab, nats] = await Promise.all([
    startLab({
      'signed.': { records: HOSTS(1) },
      'plain.': { records: HOSTS(1), sign: false },
      'keys.signed.': {
        records: HOSTS(1),
        tamper: corruptSignatures('DNSKEY'),
        servers: [{ software: 'nsd' }],
      },
    }),
    startNats(),
  ]);
  // Without revalidation, only a flush ends a hot answer before its TTL.
  const shared = { bus: { url: nats.url }, iterator: { ...lab.roots, revalidation: 'off' } };
  back = await startZonecut(shared, ['cache', 'iterator']);
  front = await startZonecut(shared, ['gateway']);
  bus = await connectNats(nats.url, { name: 'test' });
  iterator = bus.client(iteratorV1.IteratorService);
});
afterAll(async () => {
  await Promise.all([bus.close(), front.stop(), back.stop(), lab.stop()]);
  await nats.stop();
});

async function addressOf(name) {
  const { rcode, answer } = await ask(front, name, 'A');
  return rcode === Rcode.NOERROR ? formatRdata(RRType.A, answer[0].rdata) : 'none';
}
const flush = (...args) => runZonecut(['flush', ...args, '--config', front.configFile]);
const explain = (name, type = RRType.A) =>
  iterator.explain({
    name: Name.parse(name).toBytes(),
    type,
    checkingDisabled: false,
    bypassCache: false,
  });

const inspect = (name) => iterator.inspect({ name: Name.parse(name).toBytes() });

/** On a busy machine a shard may answer too late, and is then passed over for a while. */
const untilCached = (name, types) =>
  expect
    .poll(async () => {
      for (const type of types) await explain(name, type);
      return (await inspect(name)).entries.map(({ type }) => type).sort();
    })
    .toEqual(types);

test('a flush takes a name, its signed denial, or a subtree out of every process, and nothing else', async () => {
  const names = ['www.signed.', 'mail.signed.', 'new.signed.', 'www.plain.'];
  const all = () => Promise.all(names.map(addressOf));
  expect(await all()).toEqual(['192.0.2.1', '192.0.2.1', 'none', '192.0.2.1']);
  for (const name of ['www.signed.', 'mail.signed.', 'www.plain.']) await untilCached(name, [RRType.A]);
  await lab.zone('signed.').update({ records: `${HOSTS(2)}\nnew A 192.0.2.2` });
  await lab.zone('plain.').update({ records: HOSTS(2) });

  expect((await flush('WWW.signed')).stdout).toBe('flushed WWW.signed.: 1 item on 1 shard\n');
  await expect.poll(all).toEqual(['192.0.2.2', '192.0.2.1', 'none', '192.0.2.1']);
  await flush('new.signed');
  await expect.poll(all).toEqual(['192.0.2.2', '192.0.2.1', '192.0.2.2', '192.0.2.1']);
  await flush('--subtree', 'signed');
  await expect.poll(all).toEqual(['192.0.2.2', '192.0.2.2', '192.0.2.2', '192.0.2.1']);
});

test('inspecting a name lists its entries of every type, and the delegation above it', async () => {
  await untilCached('mail.signed.', [RRType.A, RRType.MX]);
  const { delegation } = await inspect('mail.signed.');
  expect(Name.fromWire(delegation.zone).toString()).toBe('signed.');
});

test('the chain runs from the root to each alias, also for a cached answer', async () => {
  await ask(front, 'alias.signed.', 'A');
  const { chain } = await explain('alias.signed.');
  expect(chain.map(({ zone, security, failed }) => [zone, security, failed])).toEqual([
    ['.', Security.SECURE, false],
    ['signed.', Security.SECURE, false],
    ['plain.', Security.INSECURE, false],
  ]);
  expect(chain[1].keys).toContain(chain[1].vouchers[0]);
});

test('keys that are no longer held are fetched for the chain', async () => {
  await ask(front, 'www.signed.', 'A');
  await iterator.flush({ name: Name.ROOT.toBytes(), subtree: false });
  const [root] = (await explain('www.signed.')).chain;
  expect(root).toMatchObject({ zone: '.', security: Security.SECURE });
  expect(root.keys).toContain(root.vouchers[0]);
});

test('the link that fails is marked, and says why', async () => {
  const { chain } = await explain('www.keys.signed.');
  expect(chain.map(({ failed }) => failed)).toEqual([false, false, true]);
  expect(chain[2]).toMatchObject({ security: Security.BOGUS, remark: expect.stringContaining('DNSKEY') });
});
