/** AXFR and UPDATE, both with TSIG, against Knot and BIND. */

import { parseConfig } from '@zonecut/config';
import { ask, runTool, scratchFolder, startLab } from '@zonecut/lab';
import { RRType } from '@zonecut/wire';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { fileSource, readParentZone, sourceOf } from '../src/parent/parent-zone.ts';
import { openTarget } from '../src/targets/target.ts';

const ds = (tag) => `${tag} 13 2 ${'AB'.repeat(32)}`;
const CHILDREN = ['roll', 'move', 'race', 'ttl', 'unsign'];

/** The text makes a transfer of several messages, and costs only a few signatures. */
const records = `
  ${CHILDREN.map((child) => `${child} NS ns1.${child}\nns1.${child} A 192.0.2.1\n${child} DS ${ds(1)}`).join('\n')}
  move NS ns1.roll
  ttl NS ns1.move
  ns2.move AAAA 2001:db8::dead
  plain NS ns.elsewhere.
  ${[1, 2, 3, 4, 5, 6].map((n) => `text${n} TXT ${`${'x'.repeat(250)} `.repeat(60)}`).join('\n')}`;

let lab;
beforeAll(async () => {
  lab = await startLab({
    'knot.': { records, servers: [{ software: 'knot', updates: true }] },
    'bind.': { records, sign: { denial: 'nsec3' }, servers: [{ software: 'bind', updates: true }] },
  });
});
afterAll(() => lab?.stop());
afterEach(() => vi.useRealTimers());

async function listed(source) {
  const zone = await readParentZone(source);
  const delegations = [...zone.delegations()];
  await zone.close();
  return delegations;
}

describe.each(['knot.', 'bind.'])('%s', (parent) => {
  const server = () => lab.zone(parent).server;
  function configWith(key = server().key) {
    const primary = { server: server().address, key };
    return parseConfig({
      scanner: { parent, transfer: primary, apply: { target: 'update', update: primary } },
    });
  }
  const transfer = (key) => listed(sourceOf(configWith(key)));
  const published = async (child) => (await transfer()).find(({ domain }) => domain === `${child}.${parent}`);
  async function apply(before, changes, config = configWith()) {
    const target = await openTarget({ config });
    return target.apply({ id: '1', before, after: { ...before, ...changes }, reason: '', keys: [] });
  }
  const nsupdate = (line) => {
    const { address, key } = server();
    const input = `server ${address}\nzone ${parent}\nupdate ${line}\nsend\n`;
    return runTool('nsupdate', ['-y', `${key.algorithm}:${key.name}:${key.secret}`], { input });
  };

  test('a transfer of many messages gives what the signed file has', async () => {
    const delegations = await transfer();
    expect(delegations).toHaveLength(CHILDREN.length + 1);
    expect(delegations).toEqual(await listed(fileSource(lab.zone(parent).file)));
  });

  test('a key file serves as well as a secret', async () => {
    const file = join(await scratchFolder(), 'tsig.key');
    writeFileSync(file, `key "LAB-key" { algorithm hmac-sha256; secret "${server().key.secret}"; };`);
    expect(await transfer({ file })).toEqual(await transfer());
  });

  test('a wrong key is named as the cause, and changes nothing', async () => {
    const before = await published('roll');
    const wrongSecret = { ...server().key, secret: 'AAAA' };
    await expect(transfer(wrongSecret)).rejects.toThrow(/^AXFR of .*BADSIG/);
    await expect(transfer({ ...server().key, name: 'other' })).rejects.toThrow('BADKEY');
    const unsigned = parseConfig({ scanner: { parent, transfer: { server: server().address } } });
    await expect(listed(sourceOf(unsigned))).rejects.toThrow(/REFUSED|NOTAUTH/);
    await expect(apply(before, { ds: [] }, configWith(wrongSecret))).rejects.toThrow('BADSIG');
    expect(await published('roll')).toEqual(before);
  });

  test('a clock that is wrong is reported with the difference (RFC 8945 §5.4.3)', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 100_000_000 });
    await expect(transfer()).rejects.toThrow(
      /BADTIME: the server's clock is (99\d{3}|10000\d) s behind ours/,
    );
  });

  test('a new DS set is published once, with its TTL, and validates', async () => {
    const before = await published('roll');
    const changes = { ds: [ds(2), ds(3)], dsTtl: 300 };
    expect(await apply(before, changes)).toEqual({ kind: 'applied' });
    expect(await apply(before, changes)).toEqual({ kind: 'already' });
    expect(await published('roll')).toEqual({ ...before, ...changes });
    const { answer } = await ask(server(), before.domain, 'DS', { dnssec: true });
    expect(answer.map(({ type }) => type)).toEqual([RRType.DS, RRType.DS, RRType.RRSIG]);
    const anchor = join(await scratchFolder(), 'anchor');
    writeFileSync(
      anchor,
      `trust-anchors { ${lab.zone(parent).ds.replace(/IN DS (\d+ \d+ \d+) (\w+)/, 'static-ds $1 "$2";')} };`,
    );
    const args = [`@${server().address}`, '-a', anchor, `+root=${parent}`, before.domain, 'DS'];
    expect(await runTool('delv', args)).toContain('fully validated');
  });

  test('a TTL can change alone', async () => {
    const before = await published('ttl');
    expect(await apply(before, { dsTtl: 7200 })).toEqual({ kind: 'applied' });
    expect(await published('ttl')).toEqual({ ...before, dsTtl: 7200 });
  });

  test('a DS set can go, and come to a child that has none', async () => {
    const before = await published('unsign');
    expect(await apply(before, { ds: [] })).toEqual({ kind: 'applied' });
    const unsigned = await published('unsign');
    expect(unsigned.ds).toEqual([]);
    expect(await apply(unsigned, { ds: [ds(4)], dsTtl: 60 })).toEqual({ kind: 'applied' });
    expect(await apply(unsigned, { ds: [ds(5)], dsTtl: 60 })).toMatchObject({ kind: 'overtaken' });
  });

  test('new servers get their glue, and keep the DS set and the glue that siblings need', async () => {
    const siblings = () => Promise.all(['roll', 'ttl'].map(published));
    const [before, others] = [await published('move'), await siblings()];
    const host = `ns2.move.${parent}`;
    const changes = { ns: ['ns.elsewhere.', host], glue: [{ name: host, addresses: ['192.0.2.2'] }] };
    expect(await apply(before, changes)).toEqual({ kind: 'applied' });
    expect(await published('move')).toEqual({ ...before, ...changes });
    expect(await siblings()).toEqual(others);
  });

  test.each([
    `add race.${parent} 3600 DS ${ds(9)}`,
    `add race.${parent} 3600 NS ns.elsewhere.`,
    `add ns1.race.${parent} 3600 AAAA 2001:db8::1`,
  ])('another channel wins: %s', async (line) => {
    const before = await published('race');
    await nsupdate(line);
    const theirs = await published('race');
    expect(await apply(before, { ds: [ds(2)] })).toMatchObject({ kind: 'overtaken' });
    expect(await published('race')).toEqual(theirs);
  });

  test('a change that would empty the NS set or touch the apex is not sent', async () => {
    const before = await published('plain');
    expect(await apply(before, { ns: [] })).toMatchObject({
      kind: 'refused',
      reason: expect.stringContaining('needs a name server'),
    });
    expect(await apply({ ...before, domain: parent }, { ds: [ds(1)] })).toMatchObject({ kind: 'refused' });
  });
});
