import { describe, expect, it } from 'vitest';
import { bytes } from '../../../test/samples.ts';
import { Name, RRType, SVCB, WireError, formatRdata, parseRdata } from '../../index.ts';

const FOO_COM = '03666f6f 076578616d706c65 03636f6d 00';
const FOO_ORG = '03666f6f 076578616d706c65 036f7267 00';
const ESCAPED_ALPN = `0010 ${FOO_ORG} 0001 000c 08665c6f6f2c626172 026832`;

const parse = (text) => parseRdata(RRType.SVCB, text);

describe('RFC 9460 appendix D', () => {
  it.each([
    ['0 foo.example.com.', `0000 ${FOO_COM}`],
    ['1 .', '0001 00'],
    ['16 foo.example.com. port=53', `0010 ${FOO_COM} 0003 0002 0035`],
    ['1 foo.example.com. key667=hello', `0001 ${FOO_COM} 029b 0005 68656c6c6f`],
    ['1 foo.example.com. key667="hello\\210qoo"', `0001 ${FOO_COM} 029b 0009 68656c6c6fd2716f6f`],
    [
      '1 foo.example.com. (\n ipv6hint="2001:db8::1,2001:db8::53:1"\n )',
      `0001 ${FOO_COM} 0006 0020 20010db8000000000000000000000001 20010db8000000000000000000530001`,
    ],
    [
      '1 example.com. ipv6hint="2001:db8:122:344::192.0.2.33"',
      '0001 076578616d706c65 03636f6d 00 0006 0010 20010db80122034400000000c0000221',
    ],
    [
      '16 foo.example.org. alpn=h2,h3-19 mandatory=ipv4hint,alpn ipv4hint=192.0.2.1',
      `0010 ${FOO_ORG} 0000 0004 00010004 0001 0009 026832 0568332d3139 0004 0004 c0000201`,
    ],
    [String.raw`16 foo.example.org. alpn="f\\\\oo\\,bar,h2"`, ESCAPED_ALPN],
    ['16 foo.example.org. alpn=f\\\\\\092oo\\092,bar,h2', ESCAPED_ALPN],
  ])('encodes %s, and prints it in its own syntax', (text, hex) => {
    expect(parse(text)).toEqual(bytes(hex));
    expect(formatRdata(RRType.SVCB, bytes(hex))).toMatch(/^\d/);
  });

  it.each([
    ['key123=abc key123=def', 'key123 appears twice'],
    ['mandatory', 'mandatory: this key needs a value'],
    ['alpn', 'alpn: this key needs a value'],
    ['port', 'port: "" is not a number'],
    ['ipv4hint', 'ipv4hint: this key needs a value'],
    ['ipv6hint', 'ipv6hint: this key needs a value'],
    ['no-default-alpn=abc', 'this key takes no value'],
    ['mandatory=key123', 'mandatory lists key123, which is absent'],
    ['mandatory=mandatory', 'mandatory lists itself'],
    ['mandatory=key123,key123 key123=abc', 'keys are repeated'],
  ])('refuses %s', (params, cause) => {
    expect(() => parse(`1 . ${params}`)).toThrow(cause);
  });
});

it.each([
  ['no-default-alpn', 'no-default-alpn needs alpn'],
  ['alpn=h2,,h3', 'an empty item'],
  ['alpn=h2 key1=\\002h3', 'alpn appears twice'],
  ['key1=h2', 'alpn: data ends early'],
  ['key03=53', 'is not a known key'],
  ['key65536', 'is not a known key'],
  ['port=\\053\\051', 'allows no escapes'],
  ['alpn= "h2"', 'needs a value'],
  ['alpn=h2"h3"', 'quotes must enclose the whole value'],
  ['ipv4hint=2001:db8::1', 'is not an IPv4 address'],
  ['ech=AAE', 'is not whole base64'],
  ['dohpath=/dns-query', 'lacks the variable "dns"'],
  ['dohpath=/q{?dnssec}', 'lacks the variable "dns"'],
  ['dohpath=https://dns.example/q{?dns}', 'is not a template for a path'],
  ['dohpath=/\\255{?dns}', 'is not UTF-8'],
])('refuses the text %s', (params, cause) => {
  expect(() => parse(`1 . ${params}`)).toThrow(cause);
});

it.each([
  ['0003 0002 00', 'ends within a value'],
  ['0003 0002 0035 0001 0003 026832', 'has keys out of order'],
  ['0001 0001 00', 'has an empty protocol'],
  ['0004 0005 c000020101', 'has part of an address'],
  ['0004 0000', 'has no address'],
  ['0000 0004 00030001 0001 0003 026832 0003 0002 0035', 'has mandatory keys out of order'],
])('finds %s malformed, since it %s (RFC 9460 §2.2)', (hex) => {
  expect(() => SVCB.decode(bytes(`0001 00 ${hex}`))).toThrow(WireError);
});

it('gives typed values, and encodes them in key order', () => {
  const params = {
    unknown: [{ key: 9, value: bytes('01') }],
    dohpath: '/é{?x,dns}',
    port: 443,
    alpn: ['h2'],
  };
  const rdata = SVCB.encode({ priority: 1, target: Name.ROOT, params });
  expect(rdata).toEqual(parse('1 . key1=\\002h2 key3=\\001\\187 key7=/\\195\\169{?x,dns} key9=\\001'));
  expect(SVCB.decode(rdata).params).toEqual(params);
});

it('holds typed values to the same rules', () => {
  expect(() => SVCB.encode({ priority: 1, target: Name.ROOT, params: { mandatory: [3] } })).toThrow(
    WireError,
  );
});
