import { duringTest, runTool } from '@zonecut/lab';
import { DNSKEY, RRSIG, RRType, formatRecord, typeName } from '@zonecut/wire';
import { appendFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkAuthorityFiles, configuredZones } from '../src/index.ts';
import { outline, prepare, serve } from './authority.ts';

const REGISTRY = `
@ TXT "the apex"
_nicname._tcp SRV 0 0 43 whois.elsewhere.
child NS ns.child
child DS 1 13 2 ${'ab'.repeat(32)}
ns.child A 192.0.2.53
shop.co NS ns.elsewhere.
`;

const flagged = (records) => ({ 'example.': { records, delegationOnly: true } });
const zoneOf = (config) => configuredZones(config, () => undefined)[0];
const asText = (records) => `${records.map(formatRecord).join('\n')}\n`;

test('the key has the flag, ldns accepts the zone under its DS record, and only what is allowed is signed', async () => {
  const { folder, config } = await duringTest(prepare(flagged(REGISTRY)));
  const records = await zoneOf(config).records();
  const ofType = (code) => records.filter(({ type }) => type === code);
  expect(ofType(RRType.DNSKEY).map(({ rdata }) => DNSKEY.decode(rdata).flags)).toEqual([0x0141, 0x0102]);
  const signed = ofType(RRType.RRSIG)
    .map(({ name, rdata }) => `${name} ${typeName(RRSIG.decode(rdata).typeCovered)}`)
    .filter((text) => !/^example\.|NSEC$|^_/.test(text));
  expect(signed).toEqual(['child.example. DS']);

  const [zoneFile, dsFile] = [join(folder, 'signed'), join(folder, 'ds')];
  await writeFile(zoneFile, asText(records));
  await writeFile(dsFile, asText(await zoneOf(config).delegationSigners()));
  expect(await runTool('ldns-verify-zone', ['-k', dsFile, zoneFile])).toContain('verified and complete');
});

test('the flag is the configured code point', async () => {
  const { config } = await duringTest(prepare(flagged('')));
  const records = await zoneOf({
    ...config,
    codePoints: { ...config.codePoints, delegationOnly: 0x0800 },
  }).records();
  expect(DNSKEY.decode(records.find(({ type }) => type === RRType.DNSKEY).rdata).flags).toBe(0x0901);
});

test.each([
  ['www A 192.0.2.1', 'www.example. A is neither at the apex nor a delegation'],
  ['ns.gone A 192.0.2.1', 'ns.gone.example. A is neither'],
  ['_443._tcp.www TLSA 3 1 1 00', '_443._tcp.www.example. TLSA is neither'],
  ['* A 192.0.2.1', '*.example. A is a wildcard'],
])('a record that would break the promise is refused with its line: %j', async (records, objection) => {
  const { config } = await duringTest(prepare(flagged(records)));
  await expect(checkAuthorityFiles(config)).rejects.toThrow(`example.zone:4: ${objection}`);
  await expect(zoneOf(config).records()).rejects.toThrow('a delegation-only zone may not sign it');
});

test('an empty non-terminal stays empty, and a reload that would break the promise is refused', async () => {
  const server = await duringTest(serve(flagged(REGISTRY)));
  expect(outline(await server.ask('co.example. TYPE65281 DO'))).toBe(
    'NOERROR AA | - | example. SOA+, child.example. NSEC+ | -',
  );
  await appendFile(server.config.authority.zones[0].file, 'www A 192.0.2.1\n');
  await expect
    .poll(() => server.errors)
    .toEqual([expect.stringMatching(/www\.example\. A .*in force stays/)]);
  expect(outline(await server.ask('www.example. A'))).toMatch(/^NXDOMAIN/);
});

test.each([
  [true, 'has'],
  [false, 'lacks'],
])('keys made with delegationOnly: %s are refused under the other setting', async (delegationOnly, verb) => {
  const { config } = await duringTest(prepare({ 'example.': { records: '', delegationOnly } }));
  await zoneOf(config).records();
  const zones = [{ ...config.authority.zones[0], delegationOnly: !delegationOnly }];
  await expect(checkAuthorityFiles({ ...config, authority: { ...config.authority, zones } })).rejects.toThrow(
    `the key-signing key ${verb} the DELEGATION_ONLY flag`,
  );
});
