import { createPublicKey, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { PREAMBLE, SAMPLES, SAMPLE_LINES, fingerprints } from '../../test/samples.ts';
import { compiledByBind, folderWith, run } from '../../test/tools.ts';
import {
  DNSKEY,
  RRSIG,
  RRType,
  WireWriter,
  canonicalRdata,
  encodeHex,
  formatRdata,
  formatRecord,
  isMetaType,
  parseZone,
  typeName,
} from '../index.ts';

const CASES = SAMPLES.map((record, index) => ({
  record,
  line: SAMPLE_LINES[index],
  type: typeName(record.type),
}));

/** No peer knows the DELEG types yet. The draft's test vectors check those. */
const without = (...types) => CASES.filter(({ type }) => !types.includes(type) && !type.startsWith('DELEG'));
const asWritten = (cases) => `${PREAMBLE}${cases.map(({ line }) => line).join('\n')}\n`;
const asPrinted = (cases) => `${cases.map(({ record }) => formatRecord(record)).join('\n')}\n`;
const asGeneric = (cases) =>
  cases
    .map(
      ({ record: { name, type, rdata } }) =>
        `${name} 300 TYPE${type} \\# ${rdata.length} ${encodeHex(rdata)}\n`,
    )
    .join('');
const expected = (cases) => fingerprints(cases.map(({ record }) => record));

it('has a sample of every data type', () => {
  const dataTypes = Object.values(RRType).filter((type) => !isMetaType(type));
  expect(SAMPLES.map(({ type }) => type)).toEqual(expect.arrayContaining(dataTypes));
});

it('prints every type that has a syntax in that syntax', () => {
  const generic = CASES.filter(({ record }) => formatRdata(record.type, record.rdata).startsWith('\\#'));
  expect(generic.map(({ type }) => type)).toEqual(['NULL', 'TYPE65280', 'TYPE65281']);
});

describe('BIND', () => {
  it('compiles one zone from our text, our octets and the text as written, and we read its text back', () => {
    // BIND refuses these two in a zone, as obsolete.
    const cases = without('MD', 'MF');
    const compiled = compiledByBind(asGeneric(cases));
    expect(compiledByBind(asWritten(cases))).toBe(compiled);
    expect(compiledByBind(asPrinted(cases))).toBe(compiled);
    expect(fingerprints(parseZone(compiled))).toEqual(expected(cases));
  });

  it('signs the canonical form that we compute', () => {
    const cases = without('MD', 'MF', 'RRSIG', 'NSEC', 'NSEC3', 'DNSKEY');
    const cwd = folderWith({ zone: `${asWritten(cases)}Capitals A 192.0.2.1\n` });
    run('dnssec-keygen', ['-q', '-a', 'ED25519', '-f', 'KSK', 'example.'], { cwd });
    run('dnssec-signzone', ['-q', '-S', '-z', '-o', 'example.', '-f', 'signed', 'zone'], { cwd });
    const records = parseZone(readFileSync(join(cwd, 'signed'), 'utf8'));
    const { publicKey } = DNSKEY.decode(records.find(({ type }) => type === RRType.DNSKEY).rdata);
    const x = Buffer.from(publicKey).toString('base64url');
    const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });

    const verified = records
      .filter(({ type }) => type === RRType.RRSIG)
      .map(({ name, rdata }) => {
        const { typeCovered, originalTtl, signature } = RRSIG.decode(rdata);
        const data = new WireWriter().bytes(
          canonicalRdata(RRType.RRSIG, rdata).subarray(0, -signature.length),
        );
        const rrset = records.filter((record) => record.name.equals(name) && record.type === typeCovered);
        for (const member of rrset
          .map((record) => canonicalRdata(typeCovered, record.rdata))
          .sort(Buffer.compare))
          data
            .name(name.canonical())
            .u16(typeCovered)
            .u16(1)
            .u32(originalTtl)
            .u16(member.length)
            .bytes(member);
        return [typeName(typeCovered), verify(null, data.finish(), key, signature)];
      });
    expect(verified.filter(([, valid]) => !valid)).toEqual([]);
    expect(verified.map(([type]) => type)).toEqual(
      expect.arrayContaining([...cases.map(({ type }) => type), 'NSEC']),
    );
  });
});

describe('ldns', () => {
  // ldns 1.8 lacks these types, and a KEY without a key.
  const cases = without('A6', 'NXT', 'DSYNC', 'RESINFO').filter(({ line }) => line !== 'key KEY 49152 3 15');
  const readZone = (text, ...options) => parseZone(run('ldns-read-zone', options, { input: text }));

  it('makes the same octets of the zone as we print it', () => {
    expect(fingerprints(readZone(asPrinted(cases), '-U', 'NULL'))).toEqual(expected(cases));
  });

  it('prints text that we read back to the same octets', () => {
    // It prints a quote in a name without its backslash, which is not valid zone text.
    const printable = cases.filter(({ line }) => !line.includes('CNAME Odd'));
    expect(fingerprints(readZone(asPrinted(printable)))).toEqual(expected(printable));
  });
});

describe('Knot', () => {
  const CONFIGURATION =
    'database:\n  storage: .\nzone:\n  - domain: example.\n    storage: .\n    dnssec-signing: on\n';
  const UNKNOWN = 'MD MF MB MG MR NULL WKS X25 ISDN PX A6 SIG NXT HIP DSYNC RESINFO'.split(' ');
  const MADE_BY_SIGNER = ['SOA', 'RRSIG', 'NSEC', 'NSEC3', 'NSEC3PARAM', 'DNSKEY', 'CDS', 'CDNSKEY'];

  it('reads our text, and writes text that we read as the same records in canonical form', () => {
    // Knot 3.2 also lacks dohpath, and a KEY without a key.
    const cases = without(...UNKNOWN, 'RRSIG', 'NSEC', 'NSEC3', 'DNSKEY').filter(
      ({ line }) => !/dohpath|KEY 49152/.test(line),
    );
    const cwd = folderWith({ 'knot.conf': CONFIGURATION, 'example.zone': asPrinted(cases) });
    run('kzonesign', ['-c', 'knot.conf', '-o', 'signed', 'example.'], { cwd });
    const isData = ({ type }) => !MADE_BY_SIGNER.includes(typeName(type));
    const theirs = parseZone(readFileSync(join(cwd, 'signed/example.zone'), 'utf8'));
    const ours = cases.map(({ record }) => ({ ...record, rdata: canonicalRdata(record.type, record.rdata) }));
    expect(fingerprints(theirs.filter(isData))).toEqual(fingerprints(ours.filter(isData)));
  });
});
