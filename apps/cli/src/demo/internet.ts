/** A root, a registry for `example.` and the exhibits' zones, as files in one folder and servers on loopback. */

import { type ConfiguredZone, configuredZones, startAuthority } from '@zonecut/authority';
import { parseConfig } from '@zonecut/config';
import type { Telemetry } from '@zonecut/telemetry';
import { DEFAULT_CODE_POINTS, formatRecord, Name } from '@zonecut/wire';
import { appendFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { EXHIBITS, type Exhibit, SERVERS, type ServerName, type Stage } from './exhibits.ts';
import { rolloverRecords } from './rollover.ts';

const TTL = 3600;

/** Leaves room for an older copy on a lagging server. */
const SERIAL = 2;

/** The parent whose children are scanned. */
export const REGISTRY_ZONE = 'example.';

/** Short, so that a delegation that is put back is soon seen again. */
const NEGATIVE_TTL = 5;

/** The authority will not break a promise that it knows of, so a cheat's signer takes another bit for the flag. */
const IGNORANT_OF_THE_FLAG = { delegationOnly: DEFAULT_CODE_POINTS.delegationOnly >> 1 };

type Ports = Pick<Stage, 'serverPort' | 'tlsPort'>;
type ZoneSpec = Omit<Exhibit, 'steps'>;

interface ZoneEntry {
  readonly name: string;
  readonly file: string;
  readonly sign: boolean;
  readonly delegationOnly: boolean;
}

export class Internet {
  private readonly zones = new Map<ServerName, ZoneEntry[]>();

  constructor(
    private readonly folder: string,
    private readonly ports: Ports,
  ) {}

  delegationFile({ zone }: Pick<Exhibit, 'zone'>): string {
    return join(this.folder, `${zone}delegation`);
  }

  get registryFile(): string {
    return join(this.folder, `${REGISTRY_ZONE}zone`);
  }

  /** Gives the `iterator` settings that lead a resolver here. The servers run until the process ends. */
  async start(telemetry: Telemetry): Promise<object> {
    const rootDs = await this.writeZones();
    // PKI.js is large, and no other command should wait for it.
    const { selfSignedCertificate } = await import('./certificate.ts');
    const { cert, key } = await selfSignedCertificate(SERVERS.encrypted.host.slice(0, -1));
    const tls = { cert: await this.write('cert.pem', cert), key: await this.write('key.pem', key) };
    const { serverPort, tlsPort } = this.ports;
    for (const [server, zones] of this.zones) {
      const { address } = SERVERS[server];
      const listening =
        server === 'encrypted'
          ? { listen: [`tls://${address}:${tlsPort}`], tls }
          : { listen: ['udp', 'tcp'].map((protocol) => `${protocol}://${address}:${serverPort}`) };
      await startAuthority({
        config: parseConfig({ dataDir: this.folder, authority: { ...listening, zones } }),
        telemetry,
      });
    }
    return {
      rootHints: await this.write(
        'root.hints',
        `$TTL ${TTL}\n. NS ${SERVERS.root.host}\n${addressOf('root')}`,
      ),
      trustAnchors: [await this.write('root.ds', rootDs)],
      upstreamCa: tls.cert,
      serverPort,
      allowLoopback: true,
      ipv6: false,
    };
  }

  /** From the leaves up, since each parent needs its children's DS records. Gives the root's. */
  private async writeZones(): Promise<string> {
    const includes = new Map<string, string>();
    const withChildren = (zone: string, ...records: string[]): string =>
      [...records, includes.get(zone) ?? ''].join('\n');
    for (const exhibit of EXHIBITS) {
      const { zone, server, records, delegation, delegationTtl = TTL } = exhibit;
      const cut = delegation?.(this.ports) ?? `@ NS ${SERVERS[server].host}`;
      const ds = await this.writeZone({ ...exhibit, records: withChildren(zone, records) }, delegationTtl);
      await writeFile(this.delegationFile(exhibit), `$TTL ${delegationTtl}\n${cut}\n${ds}\n`);
      const parent = Name.parse(zone).parent().toString();
      includes.set(parent, withChildren(parent, `$INCLUDE ${zone}delegation ${zone}`));
    }
    const hosts = (Object.keys(SERVERS) as ServerName[]).map(addressOf);
    const ds = await this.writeZone({
      zone: REGISTRY_ZONE,
      server: 'registry',
      records: withChildren(REGISTRY_ZONE, ...hosts),
    });
    const root = [addressOf('root'), `example. NS ${SERVERS.registry.host}`, addressOf('registry'), ds];
    return this.writeZone({
      zone: '.',
      server: 'root',
      records: withChildren('.', ...root),
      delegationOnly: true,
    });
  }

  /** Gives the zone's DS record. A zone that is tampered with, or cheats, is signed here and served as it stands. */
  private async writeZone(spec: ZoneSpec, dsTtl = TTL): Promise<string> {
    const { zone: name, server, secondary, delegationOnly = false, rollover, breach, tamper } = spec;
    const file = await this.write(`${name === '.' ? 'root.' : name}zone`, zoneText(spec, SERIAL));
    const honest = { name, file, sign: true, delegationOnly };
    const ds = await this.signer(honest).delegationSigners();
    if (rollover) await appendFile(file, `${rolloverRecords(name, ds)}\n`);

    const isServedAsItStands = breach !== undefined || tamper !== undefined;
    if (isServedAsItStands) {
      await appendFile(file, `${breach ?? ''}\n`);
      const signer = this.signer({ ...honest, delegationOnly: false }, IGNORANT_OF_THE_FLAG);
      const signed = (await signer.records()).map(formatRecord).join('\n');
      await writeFile(file, tamper?.(signed) ?? signed);
    }
    const entry = isServedAsItStands ? { name, file, sign: false, delegationOnly: false } : honest;
    this.serve(server, entry);
    if (secondary) {
      const older = rollover && `${zoneText(spec, SERIAL - 1)}\n${rolloverRecords(name, ds)}`;
      this.serve(secondary, older ? { ...entry, file: await this.write(`${name}old.zone`, older) } : entry);
    }
    return ds.map((record) => formatRecord({ ...record, ttl: dsTtl })).join('\n');
  }

  private serve(server: ServerName, entry: ZoneEntry): void {
    this.zones.set(server, [...(this.zones.get(server) ?? []), entry]);
  }

  private signer(entry: ZoneEntry, codePoints = {}): ConfiguredZone {
    const config = parseConfig({ dataDir: this.folder, codePoints, authority: { zones: [entry] } });
    const [zone] = configuredZones(config, () => undefined);
    if (!zone) throw new Error(`${entry.name} is missing from its own configuration`);
    return zone;
  }

  private async write(name: string, text: string): Promise<string> {
    const path = join(this.folder, name);
    await writeFile(path, `${text}\n`, { mode: 0o600 });
    return path;
  }
}

function zoneText({ server, secondary, records }: ZoneSpec, serial: number): string {
  const soa = `@ SOA ${SERVERS[server].host} hostmaster ${serial} 1h 1h 1w ${NEGATIVE_TTL}`;
  const ns = (secondary ? [server, secondary] : [server]).map((each) => `@ NS ${SERVERS[each].host}`);
  return [`$TTL ${TTL}`, soa, ...ns, records].join('\n');
}

function addressOf(server: ServerName): string {
  return `${SERVERS[server].host} A ${SERVERS[server].address}`;
}
