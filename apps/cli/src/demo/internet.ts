/** A root, a registry for `example.` and the exhibits' zones, as files in one folder and servers on loopback. */

import { configuredZones, startAuthority } from '@zonecut/authority';
import { parseConfig } from '@zonecut/config';
import type { Telemetry } from '@zonecut/telemetry';
import { formatRecord } from '@zonecut/wire';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { EXHIBITS, type Exhibit, SERVERS, type ServerName, type Stage } from './exhibits.ts';

const TTL = 3600;

/** Short, so that a delegation that is put back is soon seen again. */
const NEGATIVE_TTL = 5;

type Ports = Pick<Stage, 'serverPort' | 'tlsPort'>;
type ZoneSpec = Pick<Exhibit, 'zone' | 'server' | 'records' | 'tamper'>;

interface ZoneEntry {
  readonly name: string;
  readonly file: string;
  readonly sign: boolean;
}

export class Internet {
  private readonly zones = new Map<ServerName, ZoneEntry[]>();

  constructor(
    private readonly folder: string,
    private readonly ports: Ports,
  ) {}

  delegationFile({ zone }: Exhibit): string {
    return join(this.folder, `${zone}delegation`);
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
    const registry = (['registry', 'hosting', 'encrypted'] as const).map(addressOf);
    for (const exhibit of EXHIBITS) {
      const { zone, server, delegation, delegationTtl = TTL } = exhibit;
      const cut = delegation?.(this.ports) ?? `@ NS ${SERVERS[server].host}`;
      const ds = await this.writeZone(exhibit, delegationTtl);
      await writeFile(this.delegationFile(exhibit), `$TTL ${delegationTtl}\n${cut}\n${ds}\n`);
      registry.push(`$INCLUDE ${zone}delegation ${zone}`);
    }
    const ds = await this.writeZone({ zone: 'example.', server: 'registry', records: registry.join('\n') });
    const root = [addressOf('root'), `example. NS ${SERVERS.registry.host}`, addressOf('registry'), ds];
    return this.writeZone({ zone: '.', server: 'root', records: root.join('\n') });
  }

  /** Gives the zone's DS record. */
  private async writeZone({ zone: name, server, records, tamper }: ZoneSpec, dsTtl = TTL): Promise<string> {
    const { host } = SERVERS[server];
    const apex = `$TTL ${TTL}\n@ SOA ${host} hostmaster 1 1h 1h 1w ${NEGATIVE_TTL}\n@ NS ${host}`;
    const file = await this.write(`${name === '.' ? 'root.' : name}zone`, `${apex}\n${records}`);
    const config = parseConfig({ dataDir: this.folder, authority: { zones: [{ name, file }] } });
    const ds: string[] = [];
    for (const zone of configuredZones(config, () => undefined)) {
      ds.push(...(await zone.delegationSigners()).map((record) => formatRecord({ ...record, ttl: dsTtl })));
      if (tamper) await writeFile(file, tamper((await zone.records()).map(formatRecord).join('\n')));
    }
    this.zones.set(server, [...(this.zones.get(server) ?? []), { name, file, sign: !tamper }]);
    return ds.join('\n');
  }

  private async write(name: string, text: string): Promise<string> {
    const path = join(this.folder, name);
    await writeFile(path, `${text}\n`, { mode: 0o600 });
    return path;
  }
}

function addressOf(server: ServerName): string {
  return `${SERVERS[server].host} A ${SERVERS[server].address}`;
}
