import { DS, Ede, Name, parseRdata, RRSIG, RRType } from '@zonecut/wire';
import { describe, expect, test } from 'vitest';
import {
  describesKey,
  signerFor,
  supportedAlgorithms,
  UNMETERED,
  usableSigners,
  verifyRRset,
  withoutWeakDigests,
  ZoneKey,
} from './index.ts';

// The example of RFC 6605 §6.1.
const ZONE = Name.parse('example.net.');
const KEY_TEXT =
  '257 3 13 GojIhhXUN/u4v54ZQqGSnyhWJwaubCvTmeexv7bR6edbkrSqQpF64cYbcB7wNcP+e+MAnLr+Wi9xMWyQLc8NAA==';
const KEY = new ZoneKey(parseRdata(RRType.DNSKEY, KEY_TEXT));
const SIGNER = DS.decode(
  parseRdata(RRType.DS, '55648 13 2 b4c8c1fe2e7477127b27115656ad6256f424625bf5c1e2770ce6d6e37df61d17'),
);
const SIGNATURE = parseRdata(
  RRType.RRSIG,
  'A 13 3 3600 20100909100439 20100812100439 55648 example.net. qx6wLYqmh+l9oCKTN6qIc+bw6ya+KJ8oMz0YP107epXAyGmt+3SNruPFKG7tZoLBLlUzGGus7ZwmwWep666VCw==',
);
const ADDRESS = Uint8Array.of(192, 0, 2, 1);
const WWW = {
  name: Name.parse('www.example.net.'),
  type: RRType.A,
  rdatas: [ADDRESS],
  signatures: [SIGNATURE],
};

const algorithms = supportedAlgorithms({ sha1: false });
const verify = (changes = {}, { keys = [KEY], at = '2010-08-20T00:00:00Z', work = UNMETERED } = {}) =>
  verifyRRset({ ...WWW, ...changes }, ZONE, keys, { now: Date.parse(at), algorithms, work });
const altered = (changes) => RRSIG.encode({ ...RRSIG.decode(SIGNATURE), ...changes });

describe('verifying an RRset (RFC 4035 §5.3)', () => {
  test("the RFC's example verifies, and gives its TTL and expiry", async () => {
    expect(await verify()).toMatchObject({
      kind: 'verified',
      originalTtl: 3600,
      validUntil: Date.parse('2010-09-09T10:04:39Z'),
      wildcard: undefined,
    });
  });

  test('letter case and repeated records make no difference (RFC 4034 §6)', async () => {
    const signatures = [altered({ signer: Name.parse('EXAMPLE.net.') })];
    expect(
      await verify({ name: Name.parse('WWW.Example.NET.'), rdatas: [ADDRESS, ADDRESS], signatures }),
    ).toMatchObject({ kind: 'verified' });
  });

  test('one good signature among bad ones is enough (RFC 6840 §5.11)', async () => {
    const signatures = [
      altered({ originalTtl: 1 }),
      altered({ algorithm: 200 }),
      altered({ expiration: 1 }),
      SIGNATURE,
    ];
    expect(await verify({ signatures })).toMatchObject({ kind: 'verified' });
  });

  test.for([
    ['other data', { rdatas: [Uint8Array.of(192, 0, 2, 2)] }, Ede.DNSSEC_BOGUS],
    ['an added record', { rdatas: [ADDRESS, Uint8Array.of(192, 0, 2, 2)] }, Ede.DNSSEC_BOGUS],
    ['another owner', { name: Name.parse('ftp.example.net.') }, Ede.DNSSEC_BOGUS],
    [
      'a signature of the wrong length',
      { signatures: [altered({ signature: Uint8Array.of(1) })] },
      Ede.DNSSEC_BOGUS,
    ],
    ['an unknown key', { signatures: [altered({ keyTag: 1 })] }, Ede.DNSKEY_MISSING],
    ['no signature', { signatures: [] }, Ede.RRSIGS_MISSING],
    ['another signer', { signatures: [altered({ signer: Name.parse('net.') })] }, Ede.RRSIGS_MISSING],
    ['more labels than the owner has', { signatures: [altered({ labels: 4 })] }, Ede.RRSIGS_MISSING],
    ['a wildcard above the zone', { signatures: [altered({ labels: 1 })] }, Ede.RRSIGS_MISSING],
  ])('it is bogus with %s', async ([, changes, code]) => {
    expect(await verify(changes)).toMatchObject({ kind: 'bogus', code });
  });

  test('outside its validity period, the text says by how much', async () => {
    expect(await verify({}, { at: '2010-09-09T13:04:39Z' })).toMatchObject({
      code: Ede.SIGNATURE_EXPIRED,
      text: 'signature by key 55648 expired 3 h ago',
    });
    expect(await verify({}, { at: '2010-08-12T09:54:39Z' })).toMatchObject({
      code: Ede.SIGNATURE_NOT_YET_VALID,
      text: 'signature by key 55648 is not valid for another 10 min',
    });
  });

  test('times are serial numbers, which come round again after 2^32 seconds (RFC 4034 §3.1.5)', async () => {
    const at = new Date(Date.parse('2010-08-20T00:00:00Z') + 2 ** 32 * 1000).toISOString();
    expect(await verify({}, { at })).toMatchObject({ kind: 'verified' });
  });

  test('at most eight signatures and four keys are tried', async () => {
    let checks = 0;
    const work = { ...UNMETERED, checkSignature: async () => ++checks < 0 };
    await verify({ signatures: Array(50).fill(SIGNATURE) }, { keys: Array(50).fill(KEY), work });
    expect(checks).toBe(32);
  });

  test.for([
    ['off its curve', `257 3 13 ${Buffer.alloc(64, 1).toString('base64')}`],
    ['too short', '257 3 13 AAAA'],
    ['RSA with a cut exponent', '257 3 8 /w=='],
    ['Ed25519 of the wrong length', '257 3 15 AAAA'],
  ])('a key that is %s verifies nothing, and does not throw', async ([, text]) => {
    expect(await new ZoneKey(parseRdata(RRType.DNSKEY, text)).verify(ADDRESS, new Uint8Array(64))).toBe(
      false,
    );
  });
});

test.for([
  [2048, 'at once'],
  [4096, 'on the pool'],
] as const)('the quickest check with an RSA key of %i bits is made %s', async ([bits, place]) => {
  const modulus = Buffer.alloc(bits / 8, 0xff);
  const key = new ZoneKey(Uint8Array.of(1, 1, 3, 8, 3, 1, 0, 1, ...modulus));
  let madeWhere = 'on the pool';
  const check = key
    .verify(ADDRESS, Buffer.alloc(bits / 8, 1), 'quickest')
    .then(() => (madeWhere = 'at once'));
  // The pool cannot report before the event loop turns.
  for (let step = 0; step < 10; step++) await Promise.resolve();
  expect(madeWhere).toBe(place);
  await check;
});

describe('DS records (RFC 4034 §5)', () => {
  test("the key's tag and digest are the RFC's", () => {
    expect(signerFor(ZONE, KEY)).toEqual(SIGNER);
    expect(describesKey(SIGNER, Name.parse('EXAMPLE.NET.'), KEY)).toBe(true);
    expect(describesKey(SIGNER, Name.parse('example.org.'), KEY)).toBe(false);
  });

  test('a set with no usable record leaves the zone insecure, with the reason (RFC 6840 §5.2)', () => {
    const [sha1Key, gostDigest] = [
      { ...SIGNER, algorithm: 7 },
      { ...SIGNER, digestType: 3 },
    ];
    expect(usableSigners([sha1Key], algorithms)).toMatchObject({
      remark: { code: Ede.UNSUPPORTED_DNSKEY_ALGORITHM },
    });
    expect(usableSigners([gostDigest], algorithms)).toMatchObject({
      remark: { code: Ede.UNSUPPORTED_DS_DIGEST_TYPE },
    });
    expect(usableSigners([sha1Key, gostDigest, SIGNER], algorithms)).toEqual({
      kind: 'usable',
      signers: [SIGNER],
    });
    expect(usableSigners([sha1Key], supportedAlgorithms({ sha1: true })).kind).toBe('usable');
  });

  test('a SHA-1 digest counts only where there is no other (RFC 4509 §3)', () => {
    const weak = { ...SIGNER, digestType: 1 };
    expect(withoutWeakDigests([weak, SIGNER])).toEqual([SIGNER]);
    expect(withoutWeakDigests([weak])).toEqual([weak]);
  });
});
