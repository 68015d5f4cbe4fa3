/** Children whose servers differ: each provider is real software with its own version of a zone, signed by BIND. */

import { runTool, startLab, type Lab, type Script, type ZoneSpec } from '@zonecut/lab';
import { formatRecord, Name, parseRdata, parseZone, RRType } from '@zonecut/wire';
import { createHash } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

const KEYS = {
  old: ['-a', '13', '-f', 'KSK'],
  next: ['-a', '13', '-f', 'KSK'],
  spare: ['-a', '13', '-f', 'KSK'],
  edwards: ['-a', '15', '-f', 'KSK'],
  zsk: ['-a', '13'],
  otherZsk: ['-a', '13'],
};

export type Key = keyof typeof KEYS;
export type Provider = 'knot' | 'nsd' | 'bind' | 'moody';

export interface Version {
  /** Zone text, in which `CDS(key)`, `CDS384(key)`, `CDNSKEY(key)` and `ADDRESS(provider)` are filled in. */
  readonly records?: string;
  /** Default: `old` and `zsk`. None leaves the zone unsigned. */
  readonly signers?: readonly Key[];
  readonly published?: readonly Key[];
  /** Default: the parent's. */
  readonly ns?: readonly string[];
  readonly serial?: number;
  /** For `dnssec-signzone`. Default: `-x`, by which key-signing keys alone sign CDS and CDNSKEY. */
  readonly flags?: readonly string[];
  readonly tamper?: ZoneSpec['tamper'];
}

export interface Child {
  readonly on: Partial<Record<Provider, Version>>;
  /** Default: `old`. */
  readonly ds?: readonly Key[];
  /** Default: the host of each provider in `on`. */
  readonly ns?: readonly string[];
  /** An address, or the provider that has it, for each host. */
  readonly glue?: Readonly<Record<string, string>>;
  /** Zone text for the signaling name under each provider's host. */
  readonly signals?: Partial<Record<Provider, string>>;
}

/** A provider's name server, in a zone of the lab. Only `moody`'s is not signed. */
export const host = (provider: Provider) => `ns.${provider}.${provider === 'moody' ? 'plain' : 'hosts'}.`;

export const domainOf = (label: string) => `${label}.example.`;

/** `script` stands in front of the provider `moody`. */
export async function startProviders(children: Record<string, Child>, script: Script) {
  const folder = await mkdtemp(join(tmpdir(), 'providers-'));
  const keys = await makeKeys(folder);
  const labs: Lab[] = [];
  const providers = {} as Record<Provider, Lab>;
  const entries = Object.entries(children);

  const ds = (label: string, key: Key, digestType = 2) => {
    const digest = createHash(digestType === 2 ? 'sha256' : 'sha384')
      .update(Name.parse(domainOf(label)).toBytes())
      .update(parseRdata(RRType.DNSKEY, keys[key].rdata));
    return `${keys[key].tag} ${KEYS[key][1]} ${digestType} ${digest.digest('hex').toUpperCase()}`;
  };
  const server = (provider: Provider) => providers[provider].zone('.').server;
  const address = (text: string) => (text in providers ? server(text as Provider).ipv4 : text);
  const fill = (label: string, text = '') =>
    text
      .replace(/^[ \t]+/gm, '')
      .replace(/CDS(384)?\((\w+)\)/g, (_, long, key) => `CDS ${ds(label, key, long ? 4 : 2)}`)
      .replace(/CDNSKEY\((\w+)\)/g, (_, key) => `CDNSKEY ${keys[key].rdata}`)
      .replace(/ADDRESS\((\w+)\)/g, (_, provider) => address(provider));

  function delegation(label: string) {
    const child = children[label];
    return {
      domain: domainOf(label),
      ns: [...(child.ns ?? Object.keys(child.on).map(host))].sort(),
      glue: Object.entries(child.glue ?? {}).map(([name, at]) => ({ name, addresses: [address(at)] })),
      ds: (child.ds ?? ['old']).map((key) => ds(label, key)).sort(),
      nsTtl: 3600,
      dsTtl: 3600,
    };
  }

  const signed = new Map<string, string>();
  async function sign(label: string, version: Version) {
    const { signers = ['old', 'zsk'], published = [], serial = 1, flags = ['-x'] } = version;
    const zone = domainOf(label);
    const text = [
      `$ORIGIN ${zone}\n$TTL 3600\n@ SOA ns hostmaster ${serial} 3600 600 86400 3600`,
      ...(version.ns ?? delegation(label).ns).map((name) => `@ NS ${name}`),
      ...[...signers, ...published].map((key) => `@ DNSKEY ${keys[key].rdata}`),
      `${fill(label, version.records)}\n`,
    ].join('\n');
    if (signers.length === 0) return text;
    const id = JSON.stringify([text, signers, flags]);
    if (!signed.has(id)) {
      const cwd = await mkdtemp(join(folder, 'signing-'));
      await writeFile(join(cwd, 'zone'), text);
      const files = signers.map((key) => keys[key].file.replace('Kkey.', `K${zone}`));
      for (const [index, key] of signers.entries()) {
        await writeFile(join(cwd, `${files[index]}.key`), `${zone} IN DNSKEY ${keys[key].rdata}\n`);
        await writeFile(join(cwd, `${files[index]}.private`), keys[key].secret);
      }
      const args = ['-q', '-P', '-n', '1', '-O', 'full', '-o', zone, '-f', '-', ...flags, 'zone', ...files];
      signed.set(id, await runTool('dnssec-signzone', args, { cwd }));
    }
    const result = signed.get(id);
    return version.tamper ? version.tamper(parseZone(result)).map(formatRecord).join('\n') : result;
  }

  /** Gives a provider new versions of some of its zones. */
  async function publish(provider: Provider, versions: Record<string, Version>) {
    for (const [label, version] of Object.entries(versions))
      await writeFile(providers[provider].zone(domainOf(label)).file, `${await sign(label, version)}\n`);
    await server(provider).reload();
  }

  const versionsAt = (provider: Provider) =>
    Object.fromEntries(
      entries.filter(([, { on }]) => on[provider]).map(([label, { on }]) => [label, on[provider]]),
    );
  const names: Provider[] = ['knot', 'nsd', 'bind', 'moody'];
  for (const provider of names) {
    const servers = [provider === 'moody' ? { software: 'nsd', script } : { software: provider }];
    const zones = ['.', ...Object.keys(versionsAt(provider)).map(domainOf)];
    // The lab wants a root on some server. This one delegates nothing, and nobody is sent to it.
    const blank = { servers, sign: false, delegation: () => '' };
    providers[provider] = await startLab(Object.fromEntries(zones.map((zone) => [zone, blank])));
    labs.push(providers[provider]);
  }
  for (const provider of names) await publish(provider, versionsAt(provider));

  const aboutHost = (provider: Provider) => [
    `${host(provider)} A ${server(provider).ipv4}`,
    `${host(provider)} AAAA ${server(provider).ipv6}`,
    ...entries.map(([label, { signals }]) =>
      fill(label, signals?.[provider]).replaceAll('@', `_dsboot.${domainOf(label)}_signal.${host(provider)}`),
    ),
  ];
  const parentText = entries.flatMap(([label]) => {
    const { domain, ns, glue, ds } = delegation(label);
    return [
      ...ns.map((name) => `${domain} NS ${name}`),
      ...glue.map(({ name, addresses }) => `${name} A ${addresses[0]}`),
      ...ds.map((text) => `${domain} DS ${text}`),
    ];
  });
  const above = [{ software: 'nsd' }];
  const lab = await startLab({
    '.': { servers: above },
    'hosts.': { servers: above, records: names.slice(0, 3).flatMap(aboutHost).join('\n') },
    'plain.': { servers: above, sign: false, records: aboutHost('moody').join('\n') },
    'example.': { servers: [{ updates: true }], records: parentText.join('\n') },
  });
  labs.push(lab);

  return {
    lab,
    folder,
    ds,
    server,
    delegation,
    publish,
    dnskey: (key: Key) => keys[key].rdata,
    fileAt: (provider: Provider, label: string) => providers[provider].zone(domainOf(label)).file,
    async stop() {
      await Promise.all(labs.map((each) => each.stop()));
      await rm(folder, { recursive: true });
    },
  };
}

async function makeKeys(cwd: string) {
  const keys = {};
  for (const [key, args] of Object.entries(KEYS)) {
    const file = basename((await runTool('dnssec-keygen', ['-q', ...args, 'key.'], { cwd })).trim());
    const [, head, body] = /DNSKEY (\d+ 3 \d+) (.*)/.exec(await readFile(join(cwd, `${file}.key`), 'utf8'));
    const secret = await readFile(join(cwd, `${file}.private`), 'utf8');
    keys[key] = { file, secret, tag: Number(file.slice(-5)), rdata: `${head} ${body.replaceAll(' ', '')}` };
  }
  return keys;
}
