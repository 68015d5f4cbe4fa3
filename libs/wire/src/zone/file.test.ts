import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fingerprints } from '../../test/samples.ts';
import { compiledByBind, folderWith, run } from '../../test/tools.ts';
import { DS, Name, RRType, TXT, parseZone, readZoneFile } from '../index.ts';

const read = (files, options) => readZoneFile(join(folderWith(files), 'zone'), options);

describe('a file as people save it', () => {
  const TEXT = '$TTL 60 ; für alle\na. TXT (\n "é" )\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  it.each([
    ['a byte-order mark', `\ufeff${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['no final line end', TEXT.trimEnd()],
    ['UTF-16', utf16(`\ufeff${TEXT}`)],
    ['big-endian UTF-16', utf16(`\ufeff${TEXT}`).swap16()],
    ['UTF-16 without a mark', utf16(TEXT)],
    ['big-endian UTF-16 without a mark', utf16(TEXT).swap16()],
    ['Latin-1 in a comment', Buffer.from(TEXT.replace('é', '\\195\\169'), 'latin1')],
  ])('reads the same with %s', async (_, zone) => {
    const [record, ...others] = await read({ zone });
    expect([record.ttl, TXT.decode(record.rdata).strings, others]).toEqual([60, [Buffer.from('é')], []]);
  });

  it('is refused if its data is in a code page that would have to be guessed', async () => {
    await expect(read({ zone: Buffer.from(TEXT, 'latin1') })).rejects.toThrow(
      /zone:3: .* is not UTF-8; save/,
    );
  });
});

describe("other programs' files", () => {
  it("reads Debian's root hints and anchors", async () => {
    const [hints, keys, digests] = await Promise.all(
      ['hints', 'key', 'ds'].map((kind) => readZoneFile(`/usr/share/dns/root.${kind}`, { defaultTtl: 0 })),
    );
    expect(hints.filter(({ type }) => type === RRType.NS)).toHaveLength(13);
    expect(keys.map(({ type }) => type)).toEqual(digests.map(() => RRType.DNSKEY));
    expect(digests.map(({ rdata }) => DS.decode(rdata).keyTag)).toContain(20326);
  });

  it.each([
    ['dnssec-keygen', ['-q', '-a', 'ECDSAP256SHA256', 'example.']],
    ['ldns-keygen', ['-a', 'ECDSAP256SHA256', 'example.']],
  ])('reads a key from %s', async (tool, args) => {
    const cwd = folderWith({});
    const path = join(cwd, `${run(tool, args, { cwd }).trim()}.key`);
    const [key] = await readZoneFile(path, { defaultTtl: 7 });
    expect([key.type, key.ttl, key.rdata.length]).toEqual([RRType.DNSKEY, 7, 4 + 64]);
  });
});

describe('$INCLUDE', () => {
  it('restores origin and owner, and keeps $TTL, as BIND does', async () => {
    const others = { 'a part': '$TTL 7\n@ A 192.0.2.2\n$ORIGIN deeper\nb A 192.0.2.3\n' };
    const zone =
      '$TTL 60\n@ SOA ns admin 1 2 3 4 5\n NS ns\nns A 192.0.2.1\n$INCLUDE "a part" sub\n TXT x\nc TXT y\n';
    const ours = await read({ zone, ...others }, { origin: Name.parse('example.') });
    expect(fingerprints(ours)).toEqual(fingerprints(parseZone(compiledByBind(zone, others))));
  });

  it('is relative to the including file, and errors name the included one', async () => {
    const files = { zone: '$INCLUDE parts/one', 'parts/one': '$INCLUDE two', 'parts/two': '\na. 0 A x' };
    await expect(read(files)).rejects.toThrow(/parts\/two:2: A address/);
  });

  it.each([
    [{ zone: '\n$INCLUDE gone' }, /zone:2: .*gone: no such file or directory$/],
    [{ zone: '$INCLUDE parts', 'parts/one': '' }, /zone:1: .*parts: not a regular file$/],
    [{ zone: '$INCLUDE zone' }, /zone:1: \$INCLUDE is nested more than 10 deep/],
    [
      { zone: '$INCLUDE a\n'.repeat(70), a: '$INCLUDE b\n'.repeat(70), b: '' },
      /includes more than 4096 files/,
    ],
    [{ zone: '$INCLUDE a\n)', a: 'a. 0 TXT (x' }, /a:1: "\(" is never closed/],
  ])('fails with its place and cause (%#)', async (files, message) => {
    await expect(read(files)).rejects.toThrow(message);
  });
});

it('names a file that is missing or too large', async () => {
  await expect(read({})).rejects.toThrow(/zone: no such file or directory$/);
  const path = join(folderWith({ zone: '' }), 'zone');
  truncateSync(path, 2 ** 28 + 1);
  await expect(readZoneFile(path)).rejects.toThrow('larger than 256 MiB');
});
