import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { garbled, typedRdata } from '../../test/arbitraries.ts';
import { SAMPLES, SEED, bytes } from '../../test/samples.ts';
import {
  A,
  CSYNC,
  LOC,
  MX,
  NSEC,
  Name,
  RRSIG,
  RRType,
  TXT,
  TextError,
  WireError,
  canonicalRdata,
  encodeHex,
  formatRdata,
  isWellFormed,
  parseRdata,
} from '../index.ts';

const parse = (type, text) => parseRdata(RRType[type], text, Name.parse('example.'));

describe('the examples of the RFCs', () => {
  it('encodes the NSEC of RFC 4034 §4.3', () => {
    const rdata = bytes(`04686f7374 076578616d706c65 03636f6d 00 0006400100000003 041b${'00'.repeat(26)}20`);
    expect(parse('NSEC', 'host.example.com. ( A MX RRSIG NSEC TYPE1234 )')).toEqual(rdata);
    expect(NSEC.decode(rdata).types).toEqual([1, 15, 46, 47, 1234]);
  });

  it('encodes the CSYNC of RFC 7477 §2.1.3, whatever the order of its types', () => {
    expect(CSYNC.encode({ serial: 66, flags: 3, types: [28, 1, 2, 1] })).toEqual(
      bytes('00000042 0003 000460000008'),
    );
  });

  it('reads the generic form of RFC 3597 §5 for known and unknown types', () => {
    expect(parseRdata(731, '\\# 6 abcd (\n ef 01 23 45 )')).toEqual(bytes('abcdef012345'));
    expect(parseRdata(62347, '\\# 0')).toHaveLength(0);
    expect(A.decode(parse('A', '\\# 4 0A000001'))).toEqual({ address: '10.0.0.1' });
  });

  it('takes a quoted \\# for a string', () => {
    expect(parse('TXT', '"\\#" 0')).toEqual(bytes('0123 0130'));
  });

  it('reads the delete signals as RFC 8078 §4 prints them', () => {
    expect(parse('CDS', '0 0 0 0')).toEqual(bytes('0000 00 00 00'));
    expect(parse('CDNSKEY', '0 3 0 0')).toEqual(bytes('0000 03 00 00'));
  });

  it('takes signature times modulo 2^32 (RFC 4034 §3.1.5)', () => {
    const { expiration, inception } = RRSIG.decode(parse('RRSIG', 'A 13 1 1h 21060207062826 86400 1 . AA=='));
    expect([expiration, inception]).toEqual([10, 86400]);
  });

  it('gives LOC in thousandths of a second and in centimetres, with the defaults of RFC 1876 §3', () => {
    expect(LOC.decode(parse('LOC', '1 2 3.5 S 4 E -0.07m')).location).toEqual({
      latitude: -3_723_500,
      longitude: 14_400_000,
      altitude: -7,
      size: 100,
      horizontalPrecision: 1_000_000,
      verticalPrecision: 1000,
    });
  });
});

describe('canonical form', () => {
  it('puts names in lower case in just the types of RFC 4034 §6.2, as RFC 6840 §5.1 corrects it', () => {
    const changed = SAMPLES.filter(
      ({ type, rdata }) => Buffer.compare(canonicalRdata(type, rdata), rdata) !== 0,
    );
    const listed =
      'NS MD MF CNAME SOA MB MG MR PTR MINFO MX RP AFSDB RT SIG PX NXT NAPTR KX SRV DNAME A6 RRSIG';
    expect(new Set(changed.map(({ type }) => type))).toEqual(
      new Set(listed.split(' ').map((type) => RRType[type])),
    );
  });

  it('changes no octet outside a name, not even a bitmap with a needless zero', () => {
    expect(canonicalRdata(RRType.MX, bytes('4142 0241c9 00'))).toEqual(bytes('4142 0261c9 00'));
    expect(canonicalRdata(RRType.NXT, bytes('014100 4100'))).toEqual(bytes('016100 4100'));
  });
});

describe('printing', () => {
  it.each([
    ['A', 'c00002', 'is too short'],
    ['TXT', '', 'has no string'],
    ['MX', '000a c00c', 'has a pointer'],
    ['NSEC', '00 00024000', 'has a trailing zero in its bitmap'],
    ['DS', '0001 0d 02', 'has no digest'],
    ['CAA', '00 03612062 78', 'has a space in its tag'],
    ['LOC', '01 121613 80000000 80000000 00989680', 'has another version'],
    ['APL', '0001 18 04 c0000200', 'keeps a trailing zero'],
  ])('uses the generic form for %s %s, which %s', (type, hex) => {
    const rdata = bytes(hex);
    expect(formatRdata(RRType[type], rdata)).toBe(`\\# ${rdata.length} ${encodeHex(rdata)}`.trim());
  });

  it('gives printable text that parses back to the same octets, whatever they are', () => {
    const property = fc.property(typedRdata, ({ type, rdata }) => {
      const text = formatRdata(type, rdata);
      expect(text).toMatch(/^[ -~]+$/);
      expect(encodeHex(parseRdata(type, text))).toBe(encodeHex(rdata));
    });
    fc.assert(property, { seed: SEED, numRuns: 5000 });
  });

  it('prints the longest RDATA of all in its own syntax', () => {
    const everyType = NSEC.encode({
      next: Name.ROOT,
      types: Array.from({ length: 0x10000 }, (_, type) => type),
    });
    expect(formatRdata(RRType.NSEC, everyType)).toMatch(/^\. TYPE0 A NS .* TYPE65535$/);
  });
});

describe('bad text', () => {
  it.each([
    ['A', '192.0.2.256', 'A address: "192.0.2.256" is not an IPv4 address'],
    ['A', '192.0.2.010', 'is not an IPv4 address'],
    ['AAAA', '192.0.2.1', 'is not an IPv6 address'],
    ['A', '192.0.2.1 192.0.2.2', '"192.0.2.2" is left over after the A record'],
    ['MX', 'mail', 'MX preference: "mail" is not a number from 0 to 65535'],
    ['MX', '10', 'MX exchange: a value is missing'],
    ['TXT', 'x'.repeat(256), 'split it into strings of 255 or fewer'],
    ['TXT', `${'x'.repeat(255)} `.repeat(257), 'RDATA is longer than 65535 octets'],
    ['TXT', '\\256', 'a backslash needs a character or 000 to 255'],
    ['DS', '1 13 2 abcd', 'a digest of type 2 has 64 hex digits, not 4'],
    ['DNSKEY', '257 3 13 AAECAwQ', 'DNSKEY publicKey: "AAECAwQ" is not whole base64'],
    ['RRSIG', 'A 13 1 1 20230229000000 0 1 . AA==', 'RRSIG expiration: "20230229000000" is not a date'],
    ['NSEC', '. A BOGUS', '"BOGUS" is not a known record type'],
    ['LOC', '90 1 N 0 E 0', 'more than 90 degrees'],
    ['IPSECKEY', '1 1 2 gateway.example. AA==', 'is not an IPv4 address'],
    ['NULL', 'text', 'NULL has no text form of its own'],
    ['A', '\\# 4 0a0000', 'promises 4 octets, and 3 follow'],
  ])('is refused with its cause: %s %s', (type, text, cause) => {
    expect(() => parse(type, text)).toThrow(TextError);
    expect(() => parse(type, text)).toThrow(cause);
  });

  it('either throws a TextError or gives well-formed RDATA', () => {
    const cases = fc
      .constantFrom(...SAMPLES)
      .chain(({ type, rdata }) =>
        fc.tuple(fc.constant(type), garbled(fc.constant(formatRdata(type, rdata)))),
      );
    const property = fc.property(cases, ([type, text]) => {
      try {
        return isWellFormed(type, parseRdata(type, text, Name.ROOT));
      } catch (error) {
        return error instanceof TextError;
      }
    });
    fc.assert(property, { seed: SEED, numRuns: 5000 });
  });
});

describe('typed values', () => {
  it('names the field that is malformed', () => {
    expect(() => MX.decode(bytes('000a 046d61'))).toThrow(
      new WireError('MX exchange: data ends early, at octet 5'),
    );
    expect(() => A.decode(bytes('c000020100'))).toThrow('1 stray octet follows the A RDATA');
  });

  it('refuses values that do not fit', () => {
    expect(() => MX.encode({ preference: 65536, exchange: Name.ROOT })).toThrow(WireError);
    expect(() => TXT.encode({ strings: [] })).toThrow(WireError);
    expect(() => TXT.encode({ strings: [new Uint8Array(256)] })).toThrow(WireError);
    expect(() => NSEC.encode({ next: Name.ROOT, types: [-1] })).toThrow(WireError);
  });
});
