import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import {
  createSigner,
  decodeBundle,
  edgeTiles,
  encodeBundle,
  openCheckpoint,
  openNote,
  parseTilePath,
  parseVerifierKey,
  signCheckpoint,
  signNote,
  tilePath,
} from './index.ts';

const newSigner = (name) => createSigner(name, generateKeyPairSync('ed25519').privateKey);

describe('signed notes', () => {
  // The example of c2sp.org/signed-note.
  const VKEY = 'example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k';
  const TEXT = 'This is an example message.\n';
  const NOTE = `${TEXT}\n— example.com/foo Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfXppzi2ONncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM=\n`;
  const verifier = parseVerifierKey(VKEY);

  test('the example of the specification verifies, also among 15 large signatures by unknown keys', () => {
    const others = Array.from(
      { length: 15 },
      (_, n) => `— example.com/foo ${Buffer.alloc(5000, n).toString('base64')}\n`,
    );
    expect(openNote(NOTE, verifier)).toBe(TEXT);
    expect(openNote(Buffer.from(NOTE + others.join('')), verifier)).toBe(TEXT);
  });

  test('the text ends at the last empty line', () => {
    const signer = newSigner('log.example/è');
    expect(openNote(signNote('a\n\nb\n\n', signer), parseVerifierKey(signer.vkey))).toBe('a\n\nb\n\n');
  });

  test.each([
    ['changed text', NOTE.replace('an', 'no'), 'does not verify'],
    ['a byte-order mark', Buffer.from(`\ufeff${NOTE}`), 'does not verify'],
    ['a second, false signature by the key', `${NOTE}— example.com/foo Uw2QOkn8\n`, 'does not verify'],
    ['another name', NOTE.replace('/foo', '/bar'), 'not signed by the expected key'],
    ['another ID', NOTE.replace('Uw2Q', 'Uw2R'), 'not signed by the expected key'],
    ['CRLF', NOTE.replaceAll('\n', '\r\n'), 'control character'],
    ['no last newline', NOTE.trimEnd(), 'does not end in'],
    ['no signature', `${TEXT}\n`, 'malformed signature'],
    ['a hyphen for the dash', NOTE.replace('—', '-'), 'malformed signature'],
    ['unpadded base64', NOTE.replace('=', ''), 'malformed signature'],
    ['bad UTF-8', Buffer.from(`\xff${NOTE}`, 'latin1'), 'not UTF-8'],
    ['too many octets', 'a'.repeat(131_072) + NOTE, 'is over'],
  ])('a note with %s is refused', (_, note, message) => {
    expect(() => openNote(note, verifier)).toThrow(message);
  });

  test.each([
    [VKEY.replace('foo', 'bar'), 'does not match'],
    [VKEY.replace('+Ae', '+Au'), 'not an Ed25519 key'],
    [VKEY.slice(0, -4), 'not an Ed25519 key'],
    [VKEY.replace('/', '\u00a0'), 'key name'],
    [VKEY.replace('example.com/foo', ''), 'key name'],
    [`${VKEY}\n`, 'has the form'],
  ])('the verifier key %j is refused', (vkey, message) => {
    expect(() => parseVerifierKey(vkey)).toThrow(message);
  });

  test('only an Ed25519 private key signs', () => {
    expect(() => createSigner('a', generateKeyPairSync('ed448').privateKey)).toThrow('not an Ed25519');
    expect(() => createSigner('a', generateKeyPairSync('ed25519').publicKey)).toThrow('not an Ed25519');
  });
});

describe('checkpoints', () => {
  const signer = newSigner('log.example');
  const root = Buffer.alloc(32, 0xfb);
  const ROOT = root.toString('base64');

  test('have three lines, and may have more', () => {
    const text = `log.example\n5000000000\n${ROOT}\n`;
    expect(openNote(signCheckpoint({ size: 5e9, root }, signer), signer)).toBe(text);
    expect(openCheckpoint(signNote(`${text}more\n`, signer), signer)).toEqual({
      origin: 'log.example',
      size: 5e9,
      root,
    });
  });

  test.each([
    ['o\n1\n', 'three lines'],
    [`\n1\n${ROOT}\n`, 'none is empty'],
    [`o\n1\n${ROOT}\n\nmore\n`, 'none is empty'],
    ...['01', '-1', '1e3', ' 1', '9007199254740992'].map((size) => [`o\n${size}\n${ROOT}\n`, 'the size']),
    [`o\n1\n${root.toString('base64url')}=\n`, 'the root'],
    [`o\n1\n${ROOT.slice(4)}\n`, 'the root'],
  ])('%j is refused', (text, message) => {
    expect(() => openCheckpoint(signNote(text, signer), signer)).toThrow(message);
  });
});

describe('tiles', () => {
  test('the partial ones are those of the examples in c2sp.org/tlog-tiles', () => {
    expect(edgeTiles(70_000).map(tilePath)).toEqual([
      'tile/0/273.p/112',
      'tile/1/001.p/17',
      'tile/2/000.p/1',
    ]);
    expect(edgeTiles(256).map(tilePath)).toEqual(['tile/1/000.p/1']);
  });

  test.each([
    ['tile/0/x001/x234/067', { level: 0, index: 1_234_067, width: 256 }],
    ['tile/63/000.p/255', { level: 63, index: 0, width: 255 }],
    ['tile/entries/x001/000.p/1', { level: 'entries', index: 1000, width: 1 }],
  ])('%s is a path', (path, tile) => {
    expect(tilePath(tile)).toBe(path);
    expect(parseTilePath(path)).toEqual(tile);
  });

  test.each([
    '64/000',
    '00/000',
    '0/0',
    '0/x000/001',
    '0/001/002',
    '0/x001',
    '0/000.p/0',
    '0/000.p/01',
    '0/000.p/256',
    '0/000.p/300',
    '0/000/',
    '0/000\n',
    `0/${'x999/'.repeat(5)}999`,
  ])('tile/%j is none', (rest) => {
    expect(parseTilePath(`tile/${rest}`)).toBeUndefined();
  });

  test('a bundle gives each entry 16 bits of length', () => {
    const entries = [Buffer.of(7), Buffer.of(), Buffer.alloc(0x102)];
    const bundle = Buffer.concat([Buffer.of(0, 1, 7, 0, 0, 1, 2), Buffer.alloc(0x102)]);
    expect(encodeBundle(entries)).toEqual(bundle);
    expect(decodeBundle(bundle, 3)).toEqual(entries);
    expect(() => decodeBundle(bundle, 2)).toThrow('goes on after');
    expect(() => decodeBundle(bundle.subarray(0, 6), 3)).toThrow('ends after 2 of 3');
    expect(() => encodeBundle([Buffer.alloc(65_536)])).toThrow('allows 65535');
  });
});
