/** One authoritative server of a lab: real software, and perhaps a script in front of it. */

import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Flag } from '@zonecut/wire';
import { ask } from './ask.ts';
import { DNS_PORT, type Endpoint, type Host } from './network.ts';
import { Program } from './programs.ts';
import { startScripted, type ReceivedQuery, type Script, type ScriptedServer } from './scripted.ts';
import { SOFTWARE, type Software, type TsigKey, type ZoneFile } from './software.ts';
import { importIntoKnot, workingCopy } from './updates.ts';

/** Where the real server listens when a script has port 53. */
const HIDDEN_PORT = 5353;

/** Zones that are given the same object share one server. */
export interface ServerSpec {
  /** Default: `knot`. */
  readonly software?: Software;
  /** Its absolute name in NS records. Default: `ns1`, `ns2` and so on, inside each zone that it serves. */
  readonly name?: string;
  /** Publishes only its address of this family. */
  readonly family?: 4 | 6;
  /** Stands between resolvers and the real server. */
  readonly script?: Script;
  /** With `false`, TCP connections are refused. */
  readonly tcp?: boolean;
  /**
   * Knot or BIND takes UPDATE and gives AXFR to whoever has `server.key`, and signs what changes. For a parent:
   *
   *     const lab = await startLab({ 'example.': { servers: [{ updates: true }] }, 'a.example.': {} });
   *     const { address, key } = lab.zone('example.').server;
   *     const primary = { server: address, key };
   *     const scanner = { parent: 'example.', transfer: primary, apply: { target: 'update', update: primary } };
   *
   * A restart forgets the updates. A child's `update` restarts the parent if the delegation changes, so give
   * the child a `delegation` that keeps the first text.
   */
  readonly updates?: boolean;
  /** Changes the text of the server's configuration file. */
  readonly configure?: (text: string) => string;
}

export class Server implements Host, Endpoint {
  readonly ipv4: string;
  readonly ipv6: string;
  readonly address: string;
  readonly port = DNS_PORT;
  readonly software: Software;
  readonly key: TsigKey = {
    name: 'lab-key.',
    algorithm: 'hmac-sha256',
    secret: randomBytes(32).toString('base64'),
  };
  private readonly script?: Script;
  private front?: ScriptedServer;
  private daemon?: Program;
  private reloading?: Promise<void>;

  constructor(
    readonly spec: ServerSpec,
    host: Host,
    /** Holds `server.conf`, and Knot's control socket. */
    readonly folder: string,
    private readonly zones: readonly ZoneFile[],
  ) {
    this.ipv4 = this.address = host.ipv4;
    this.ipv6 = host.ipv6;
    this.software = spec.software ?? 'knot';
    this.script = spec.script ?? (spec.tcp === false ? ({ forward }) => forward() : undefined);
  }

  /** What its script has been asked since it started, oldest first. */
  get queries(): ReceivedQuery[] {
    if (!this.front) throw new Error('only a server with a script records its queries');
    return this.front.queries;
  }

  async start(): Promise<void> {
    await this.startDaemon();
    const { script } = this;
    if (!script) return;
    const behind = { address: this.ipv4, port: HIDDEN_PORT };
    const afterReload: Script = async (turn) => {
      await this.reloading;
      return script(turn);
    };
    this.front = await startScripted(afterReload, { host: this, behind, tcp: this.spec.tcp });
  }

  /** Its addresses stay, so a resolver finds the port closed. */
  async stop(): Promise<void> {
    await this.front?.stop();
    await this.daemon?.stop();
    this.daemon = undefined;
  }

  /** Reads the zone files again, unless it is stopped. */
  async reload(): Promise<void> {
    if (!this.daemon) return;
    // Told to reload, each server goes by file times and serials. A restart cannot miss a change.
    this.reloading = this.daemon.stop().then(() => this.startDaemon());
    await this.reloading;
  }

  private async startDaemon(): Promise<void> {
    const { ipv4, ipv6, folder } = this;
    const { updates, configure = (text: string) => text } = this.spec;
    const key = updates ? this.key : undefined;
    const zones = updates
      ? await Promise.all(this.zones.map((zone) => workingCopy(zone, folder)))
      : this.zones;
    const port = this.script ? HIDDEN_PORT : DNS_PORT;
    const recipe = SOFTWARE[this.software];
    const file = join(folder, 'server.conf');
    await writeFile(file, configure(recipe.configuration({ ipv4, ipv6, port, folder, zones, key })));
    if (updates && this.software === 'knot') await importIntoKnot(zones, folder, file);
    const daemon = (this.daemon = new Program(recipe.command, [...recipe.args, file], { cwd: folder }));
    for (const { name } of zones) {
      await daemon.waitFor(`serve ${name}`, async () => {
        if (recipe.loadFailure.test(daemon.output)) await daemon.stop();
        return (await serves({ address: ipv4, port }, name)) && serves({ address: ipv6, port }, name);
      });
    }
  }
}

async function serves(server: Endpoint, zone: string): Promise<boolean> {
  const reply = await ask(server, zone, 'SOA', { flags: 0, timeoutMs: 1000 }).catch(() => undefined);
  return reply !== undefined && (reply.flags & Flag.AA) !== 0 && reply.answer.length > 0;
}
