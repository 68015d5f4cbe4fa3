/** Zone files, key files, transfers that go wrong, and the bus as a target. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { runTool, scratchFolder } from '@zonecut/lab';
import { frame } from '@zonecut/transport';
import { Flag, RRClass, RRType, TSIG, decodeMessage, encodeMessage, parseZone } from '@zonecut/wire';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { normalise, sameDelegation } from '../src/parent/delegation.ts';
import { fileSource, readParentZone, sourceOf } from '../src/parent/parent-zone.ts';
import { SortedLines } from '../src/parent/sorted-lines.ts';
import { openTarget } from '../src/targets/target.ts';
import { loadKey } from '../src/tsig/key.ts';

const DS = `5154 13 2 ${'8E'.repeat(32)}`;
const SOA = 'example. 60 SOA ns.example. hostmaster.example. 1 1 1 1 1';
const LINES = [
  SOA,
  'example. 60 NS ns.example.',
  'ns.example. 60 A 192.0.2.53',
  'B.example. 60 NS NS1.a.example.',
  'b.example. 30 NS ns.example.',
  'b.example. 60 NS ns.elsewhere.',
  'a.example. 60 NS ns1.a.example.',
  'a.example. 60 NS NS1.a.example.',
  `a.example. 90 DS ${DS.toLowerCase()}`,
  'ns1.a.example. 60 AAAA 2001:DB8:0::1',
  'ns1.a.example. 60 A 192.0.2.1',
  'c.deep.example. 60 NS ns.elsewhere.',
  'below.a.example. 60 NS ns.elsewhere.',
  'alias.example. 60 DNAME elsewhere.',
  'below.alias.example. 60 NS ns.elsewhere.',
  '*.example. 60 NS ns.elsewhere.',
  `orphan.example. 60 DS ${DS}`,
  'elsewhere. 60 NS ns.elsewhere.',
  'ns.elsewhere. 60 A 203.0.113.1',
];
const GLUE = { name: 'ns1.a.example.', addresses: ['192.0.2.1', '2001:db8::1'] };
const A = { domain: 'a.example.', ns: ['ns1.a.example.'], glue: [GLUE], ds: [DS], nsTtl: 60, dsTtl: 90 };
const DELEGATIONS = [
  A,
  {
    domain: 'b.example.',
    ns: ['ns.elsewhere.', 'ns.example.', 'ns1.a.example.'],
    glue: [{ name: 'ns.example.', addresses: ['192.0.2.53'] }, GLUE],
    ds: [],
    nsTtl: 30,
    dsTtl: 0,
  },
  { domain: 'c.deep.example.', ns: ['ns.elsewhere.'], glue: [], ds: [], nsTtl: 60, dsTtl: 0 },
];

async function saved(content) {
  const file = join(await scratchFolder(), 'file');
  writeFileSync(file, content);
  return file;
}

async function read(source, options) {
  const zone = await readParentZone(source, options);
  onTestFinished(() => zone.close());
  return zone;
}

const readText = async (text, origin) => read(fileSource(await saved(text), origin));

describe('a zone file', () => {
  test.each([
    ['in order', LINES.join('\n')],
    ['backwards', LINES.toReversed().join('\n')],
    ['in UTF-16 with CRLF', Buffer.from(`\ufeff${LINES.join('\r\n')}`, 'utf16le')],
    ['relative to its SOA', [SOA, ...LINES.map((line) => line.replaceAll('.example.', ''))].join('\n')],
  ])('%s gives its delegations, and nothing that is occluded or outside', async (_, text) => {
    const zone = await readText(text);
    expect([zone.origin.toString(), zone.size]).toEqual(['example.', 3]);
    expect([...zone.delegations()]).toEqual(DELEGATIONS);
    expect(zone.find('A.Example')).toEqual(A);
    for (const name of ['example.', 'below.a.example.', 'orphan.example.', 'elsewhere.', '..'])
      expect(zone.find(name)).toBeUndefined();
  });

  test('of many chunks loses no child, and counts its lines rightly', async () => {
    const names = Array.from({ length: 1500 }, (_, index) => `c${(index * 7) % 1500}.example.`);
    // Three octets to a blank line, so that chunks end at each place in a line end.
    const text = `${SOA}\r\n${' \r\n'.repeat(35_000)}${names.map((name) => `${name} 60 NS x.\r\n`).join('')}`;
    const zone = await readText(text);
    expect([...zone.delegations()].map(({ domain }) => domain)).toEqual(names.sort());
    await expect(readText(`${text}bad`)).rejects.toThrow('file:36502: ');
  });

  test.each([
    ['', 'has no SOA record'],
    [LINES.slice(1).join('\n'), 'has no SOA record'],
    [SOA, 'has no NS record'],
    ['@ 60 SOA ns hostmaster 1 1 1 1 1', 'add $ORIGIN'],
    [`${SOA}\nother. 60 SOA a. b. 1 1 1 1 1`, 'file:2: the SOA record is of other.'],
    [`${SOA}\na 60 DS ${DS.slice(0, -2)}`, 'file:2: '],
    [`${SOA}\na 60 DS \\# 1 00`, 'file:2: '],
    [`${SOA}\na 60 NS (`, 'never closed'],
  ])('that is not whole is refused (%#)', async (text, cause) => {
    await expect(readText(text)).rejects.toThrow(cause);
  });

  test.each([[[]], [['-n']]])('signed by ldns %j is refused once it is cut short', async (options) => {
    const file = await saved(LINES.slice(0, 12).join('\n'));
    const cwd = join(file, '..');
    const key = (await runTool('ldns-keygen', ['-a', 'ED25519', 'example.'], { cwd })).trim();
    const signed = await runTool('ldns-signzone', [...options, '-f', '-', file, key], { cwd });
    expect([...(await readText(signed)).delegations()].map(({ domain }) => domain)).toHaveLength(3);
    await expect(readText(signed.slice(0, signed.search(/^c\.deep/m)))).rejects.toThrow('chain has a gap');
  });

  test('that is unsigned is refused once it has lost many children since the last reading', async () => {
    const text = (count) => `${SOA}\n$GENERATE 1-${count} c$ 60 NS x.\n`;
    const file = await saved(text(300));
    const source = fileSource(file);
    await read(source);
    writeFileSync(file, text(269));
    await expect(read(source)).rejects.toThrow('has 269 NS records, and had 300');
    await expect(read(source)).rejects.toThrow('is it cut short?');
    writeFileSync(file, text(270));
    expect((await read(source)).size).toBe(270);
  });

  test('that changes while it is read is refused', async () => {
    const file = await saved(LINES.join('\n'));
    const append = ({ type }) => type === RRType.SOA && appendFileSync(file, '\n');
    await expect(fileSource(file).read(append)).rejects.toThrow('changed while it was read');
  });

  test('is read no further after an abort', async () => {
    const signal = AbortSignal.abort(new Error('enough'));
    await expect(read(fileSource(await saved(LINES.join('\n'))), { signal })).rejects.toThrow('enough');
  });
});

test('lines are sorted and found across several runs, repeats included', async () => {
  const lines = Array.from({ length: 80_000 }, (_, index) => `${(index * 7919) % 300} ${index % 7}`);
  const sorted = await SortedLines.create();
  onTestFinished(() => sorted.close());
  for (const line of lines) sorted.add(line);
  await sorted.sort();
  lines.sort();
  for (const prefix of ['', '0 ', '150 3', '99 ', '!', '5x', 'z'])
    expect([...sorted.startingWith(prefix)].join()).toBe(
      lines.filter((line) => line.startsWith(prefix)).join(),
    );
});

describe('a delegation', () => {
  test('has one spelling', () => {
    const glue = ['2001:DB8:0::1', '192.0.2.1'].map((address) => ({
      name: 'NS1.a.example',
      addresses: [address],
    }));
    const typed = {
      ...A,
      domain: 'A.example',
      ns: ['ns1.a.example', 'NS1.a.example.'],
      glue,
      ds: [DS.toLowerCase()],
    };
    expect(normalise(typed)).toEqual(A);
    expect(sameDelegation(A, { ...A, dsTtl: 1 })).toBe(true);
    for (const other of [{ glue: [] }, { ds: [] }, { ns: ['x.'] }])
      expect(sameDelegation({ ...A, ...other }, A)).toBe(false);
  });

  test.each([
    [{ ns: [] }, 'needs a name server'],
    [{ ns: ['other.'] }, 'not one of its name servers'],
    [{ ds: ['1 13 2 00'] }, 'hex digits'],
    [{ glue: [{ ...GLUE, addresses: ['192.0.2'] }] }, 'not an IP address'],
    [{ nsTtl: 2 ** 31 }, 'not a TTL'],
    [{ ns: Array.from({ length: 101 }, (_, index) => `ns${index}.`) }, 'more than the 100'],
  ])('is refused with its cause (%#)', (changes, cause) => {
    expect(() => normalise({ ...A, ...changes })).toThrow(cause);
  });
});

describe('a key file', () => {
  const load = async (text, name) => loadKey({ file: await saved(text), name }, 'key');
  const bind = (name, secret, algorithm = 'hmac-sha256') =>
    `key ${name} { algorithm ${algorithm}; secret "${secret}"; };\n`;

  test.each([
    ['tsig-keygen', ['-a', 'hmac-sha512', 'k1']],
    ['keymgr', ['-t', 'k1', 'hmac-sha512']],
  ])('from %s is read', async (tool, args) => {
    const text = await runTool(tool, args);
    const { name, algorithm, secret } = await load(text);
    expect([name.toString(), algorithm]).toEqual(['k1.', 'hmac-sha512']);
    expect(secret.export().toString('base64')).toBe(/secret:? "?([^\s"]+)/.exec(text)[1]);
  });

  test('may have comments and several keys, or be one line', async () => {
    const text = `/* ${bind('a', 'AAAA')} */ // ${bind('a', 'BBBB')}${bind('a', '//8=')}${bind('b', 'CCCC')}`;
    expect((await load(text, 'a.')).secret.export()).toEqual(Buffer.of(0xff, 0xff));
    expect((await load('hmac-sha1:k://8=\n')).secret.export()).toEqual(Buffer.of(0xff, 0xff));
    const knot = 'key:\n  - id: k\n    algorithm: hmac-sha1\n    secret: //8=\nacl:\n  - id: other\n';
    expect((await load(knot)).secret.export()).toEqual(Buffer.of(0xff, 0xff));
    await expect(load(text)).rejects.toThrow('has 2 keys; choose one with key.name');
    await expect(load(text, 'c.')).rejects.toThrow('no key named c.');
  });

  test.each([
    ['hunter22', /has no key; tsig-keygen or keymgr -t makes one$/],
    [bind('k', 'hunter2'), /secret is missing, or not base64$/],
    [bind('k', 'hunter22', 'hmac-md5'), /algorithm must be one of/],
  ])('that will not do is refused without showing it (%#)', async (text, cause) => {
    const { message } = await load(text).catch((error) => error);
    expect(message).toMatch(cause);
    expect(message).not.toContain('hunter');
  });
});

/** Knot and BIND sign every message, and make no mistakes, so this server follows RFC 8945 §4.3 by itself. */
describe('a transfer', () => {
  const secret = Buffer.alloc(32, 7);
  const [soa, ns, laterSoa] = parseZone(`${SOA}\na.example. 60 NS x.\n${SOA.replace(' 1 ', ' 2 ')}`);
  const hex = (number, octets) => Buffer.from(number.toString(16).padStart(2 * octets, '0'), 'hex');

  function* replies(query, steps) {
    const [record] = query.additional;
    const request = TSIG.decode(record.rdata);
    let covered = [hex(request.mac.length, 2), request.mac];
    for (const [
      index,
      { answer = [ns], signed = true, sent = answer, octets = 32, age = 0 },
    ] of steps.entries()) {
      const message = { ...query, flags: Flag.QR, answer, additional: [] };
      covered.push(encodeMessage(message));
      const additional = [];
      if (signed) {
        const timeSigned = request.timeSigned - age;
        const timers = [hex(timeSigned, 6), hex(300, 2)];
        const names = [record.name.toBytes(), hex(RRClass.ANY, 2), hex(0, 4), request.algorithm.toBytes()];
        covered.push(...(index === 0 ? [...names, ...timers, hex(0, 4)] : timers));
        const mac = createHmac('sha256', secret).update(Buffer.concat(covered)).digest().subarray(0, octets);
        additional.push({ ...record, rdata: TSIG.encode({ ...request, timeSigned, mac }) });
        covered = [hex(mac.length, 2), mac];
      }
      yield frame(encodeMessage({ ...message, answer: sent, additional }));
    }
  }

  async function transfer(steps, timeout) {
    const server = createServer((socket) => {
      socket.on('error', () => undefined);
      socket.once(
        'data',
        (data) => steps && socket.end(Buffer.concat([...replies(decodeMessage(data.subarray(2)), steps)])),
      );
    });
    onTestFinished(() => void server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const key = { name: 'k', secret: secret.toString('base64') };
    const settings = { server: `127.0.0.1:${server.address().port}`, key, timeout };
    return read(sourceOf(parseConfig({ scanner: { parent: 'example', transfer: settings } })));
  }

  const edge = { answer: [soa] };
  const unsigned = (count) => Array(count).fill({ signed: false });

  test('may have 99 unsigned messages in a row, and signatures of half the length', async () => {
    expect((await transfer([edge, ...unsigned(99), { octets: 16 }, ...unsigned(1), edge])).size).toBe(1);
  });

  test.each([
    ['more than 99', [edge, ...unsigned(100), edge]],
    ['(NOERROR) is not signed', [{ ...edge, signed: false }, edge]],
    ['the last message is not signed', [edge, { ...edge, signed: false }]],
    ['is false', [edge, { signed: false, sent: [] }, edge]],
    ['is false', [edge, { sent: [] }, edge]],
    ['is false', [edge, { ...edge, octets: 15 }]],
    ['is false', [edge, { ...edge, octets: 0 }]],
    ['behind our clock', [{ ...edge, age: 301 }, edge]],
    ['older than the one before', [edge, { ...edge, age: 1 }]],
    ['after 2 records, before the end', [edge, {}]],
    ['does not begin with', [{}, edge]],
    ['does not end with', [edge, { answer: [laterSoa] }]],
    ['does not end with', [edge, { answer: [soa, ns] }]],
  ])('fails whole: %s', async (cause, steps) => {
    await expect(transfer(steps)).rejects.toThrow(cause);
  });

  test('has a time limit', async () => {
    await expect(transfer(undefined, 1)).rejects.toThrow('took more than scanner.transfer.timeout');
  });
});

test('a change on the bus is an event, and also waits for a consumer that comes later', async () => {
  const bus = createLocalBus();
  onTestFinished(() => bus.close());
  const config = parseConfig({ scanner: { parent: 'example', apply: { target: 'bus' } } });
  const change = { id: '1', before: A, after: { ...A, ds: [] }, reason: 'the delete signal', keys: [] };
  const [events, queued] = [[], []];
  await bus.subscribe(scannerV1.Change, (event) => events.push(event));
  expect(await (await openTarget({ config, bus })).apply(change)).toEqual({ kind: 'applied' });
  await (await bus.queue(scannerV1.Change)).consume(async (message) => void queued.push(message));
  await expect.poll(() => [events, queued]).toEqual([[change], [change]]);
});

test('applying is off until it is configured, and half a configuration is refused', async () => {
  const configured = (scanner) => () => parseConfig({ scanner: { parent: 'example', ...scanner } });
  expect(await openTarget({ config: configured({})() })).toBeUndefined();
  expect(configured({ apply: { target: 'update' } })).toThrow('scanner.apply.update.key is needed');
  expect(configured({ apply: { target: 'epp' } })).toThrow('scanner.apply.epp.cert is needed');
  expect(configured({ transfer: { key: { secret: 'AAAA' } } })).toThrow('both a name and a secret');
  expect(() => sourceOf(configured({ zoneFile: 'zone', transfer: { server: '127.0.0.1' } })())).toThrow(
    'choose one',
  );
});
