import { duringTest, runTool } from '@zonecut/lab';
import { DNSKEY, RRSIG, RRType, formatRecord } from '@zonecut/wire';
import { appendFile, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkAuthorityFiles, configuredZones } from '../src/index.ts';
import { PREAMBLE, TREE, outline, prepare, serve } from './authority.ts';

const zoneOf = (config, tell = () => undefined) => configuredZones(config, tell)[0];
const asText = (records) => `${records.map(formatRecord).join('\n')}\n`;

describe('signing', () => {
  test.each([8, 13, 14, 15, 16])(
    'a zone signed with algorithm %i passes ldns and BIND',
    async (algorithm) => {
      const { folder, config } = await duringTest(prepare({ 'example.': { records: TREE, algorithm } }));
      const [signed, ds] = [join(folder, 'signed'), join(folder, 'ds')];
      await writeFile(signed, asText(await zoneOf(config).records()));
      await writeFile(ds, asText(await zoneOf(config).delegationSigners()));
      expect(await runTool('ldns-verify-zone', ['-k', ds, signed])).toContain(
        'Zone is verified and complete',
      );
      expect(await runTool('dnssec-verify', ['-o', 'example.', signed])).toContain('Zone fully signed');
    },
  );

  test('the key that signs the zone has the DELEG flag', async () => {
    const server = await duringTest(serve({ 'example.': '' }));
    const { answer } = await server.ask('example. DNSKEY');
    expect(answer.map(({ rdata }) => DNSKEY.decode(rdata).flags)).toEqual([0x0101, 0x0102]);
  });

  test('signatures are made afresh, even while the file is bad', async () => {
    const server = await duringTest(serve({ 'example.': '' }));
    await rm(server.config.authority.zones[0].file);
    await expect.poll(() => server.errors).toEqual([expect.stringContaining('no such file')]);
    const later = Date.now() + 4 * 86_400_000;
    const clock = vi.spyOn(Date, 'now').mockReturnValue(later);
    onTestFinished(() => clock.mockRestore());
    const expiration = async () => {
      const { answer } = await server.ask('example. SOA DO');
      return RRSIG.decode(answer.find(({ type }) => type === RRType.RRSIG).rdata).expiration;
    };
    await expect.poll(expiration).toBe(Math.floor(later / 1000) + 14 * 86_400);
  });
});

describe('keys', () => {
  test('keys are made once, even by two at a time, and only their owner can read them', async () => {
    const { config } = await duringTest(prepare({ 'example.': '' }));
    const tell = vi.fn();
    const [first, second] = await Promise.all([1, 2].map(() => zoneOf(config, tell).delegationSigners()));
    expect([second, await zoneOf(config, tell).delegationSigners()]).toEqual([first, first]);
    expect(tell).toHaveBeenCalledOnce();
    expect((await stat(join(config.dataDir, 'keys/Kexample.json'))).mode & 0o777).toBe(0o600);
  });

  test.each([
    ['is cut short', (text) => text.slice(0, 200), 'the file is not JSON'],
    [
      'has a later format',
      (text) => text.replace('"formatVersion": 1', '"formatVersion": 2'),
      'a later release',
    ],
    ['has another algorithm', (text) => text.replace('"algorithm": 13', '"algorithm": 15'), 'algorithm 15'],
  ])('a key file that %s is refused and left alone', async (_what, damage, cause) => {
    const { config } = await duringTest(prepare({ 'example.': '' }));
    await zoneOf(config).records();
    const file = join(config.dataDir, 'keys/Kexample.json');
    const damaged = damage(await readFile(file, 'utf8'));
    await writeFile(file, damaged);
    await expect(zoneOf(config).records()).rejects.toThrow(cause);
    expect(await readFile(file, 'utf8')).toBe(damaged);
  });
});

describe('zone files', () => {
  test.each([
    ['@ DELEG 1 ns.elsewhere.', "example. DELEG_SVCB is at the zone's apex"],
    ['@ DELEG server-ipv4=192.0.2.1', "example. DELEG is at the zone's apex"],
    ['* DELEG 1 ns.elsewhere.', '*.example. DELEG_SVCB cannot be at a wildcard'],
    ['* DELEG server-ipv4=192.0.2.1', '*.example. DELEG cannot be at a wildcard'],
    ['a DELEG server-ipv4=192.0.2.1 server-name=ns', 'a.example. DELEG may have only one of'],
    ['a DELEG server-name=ns.a', 'a.example. DELEG names ns.a.example., inside'],
    ['a DELEGPARAM server-name=ns\na NS ns', 'a.example. DELEGPARAM cannot be at a delegation'],
    ['a DS 1 13 9 00', 'a.example. DS is not at a delegation'],
    ['a CNAME b\na A 192.0.2.1', 'a.example. CNAME cannot share its name with A'],
    ['a CNAME b\na CNAME c', 'a.example. CNAME has more than one record'],
    ['b.a A 192.0.2.1\na DNAME c', 'b.a.example. A is below the DNAME'],
    ['a. A 192.0.2.1', 'a. A is outside the zone'],
    ['a MX \\# 1 00', 'a.example. MX is malformed'],
    ['a NSEC b A', 'a.example. NSEC comes from another signer'],
    ['a TYPE65281 \\# 2 5b5d', 'a.example. TYPE65281 is not valid AUTHINFO'],
  ])('a record that cannot be served is refused with its line: %j', async (records, objection) => {
    const { config } = await duringTest(prepare({ 'example.': records }));
    await expect(checkAuthorityFiles(config)).rejects.toThrow(`example.zone:4: ${objection}`);
  });

  test('a change to an included file is served, and a bad one leaves the zone in force', async () => {
    const server = await duringTest(serve({ 'example.': '' }));
    const included = join(server.folder, 'hosts');
    await writeFile(included, 'www A 192.0.2.1\n');
    await writeFile(server.config.authority.zones[0].file, `${PREAMBLE}$INCLUDE hosts`);
    const www = async () => outline(await server.ask('www.example. A DO'));
    await expect.poll(www).toBe('NOERROR AA | www.example. A+ | - | -');

    await appendFile(included, 'mail A 192.0.2\n');
    await expect
      .poll(() => server.errors)
      .toEqual([expect.stringMatching(/hosts:2: .*the zone in force stays/)]);
    expect(await www()).toBe('NOERROR AA | www.example. A+ | - | -');
  });

  test('a name in no zone is refused, but gets NXDOMAIN for AUTHINFO', async () => {
    const server = await duringTest(serve({ 'example.': '' }));
    expect(outline(await server.ask('other. A'))).toBe('REFUSED EDE 20 | - | - | -');
    expect(outline(await server.ask('other. TYPE65281'))).toBe('NXDOMAIN EDE 20 | - | - | -');
  });
});
