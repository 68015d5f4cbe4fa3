/** A private DNS hierarchy, from the root down, on addresses of its own. */

import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Name } from '@zonecut/wire';
import { claimHost, requireIsolation } from './network.ts';
import { createFolder, removeFolder } from './programs.ts';
import { Server } from './server.ts';
import { Zone, type ZoneSpec } from './zone.ts';

/** The `iterator` settings that send a resolver to a lab. */
export interface Roots {
  readonly rootHints: string;
  /** One file with the DS of the root's keys at the start, or none if the root is unsigned. */
  readonly trustAnchors: string[];
}

export interface Lab {
  readonly roots: Roots;
  zone(name: string): Pick<Zone, 'server' | 'servers' | 'file' | 'ds' | 'update'>;
  stop(): Promise<void>;
}

/** Each zone is delegated from the closest one above it. A root is added if there is none. */
export async function startLab(specs: Readonly<Record<string, ZoneSpec>>): Promise<Lab> {
  requireIsolation();
  const folder = await createFolder('zones');
  const zones: Zone[] = [];
  const servers: Server[] = [];

  function zone(name: string): Zone {
    const found = zones.find((candidate) => candidate.name.equals(Name.parse(name)));
    if (!found) throw new Error(`the lab has no zone ${name}`);
    return found;
  }

  async function stop(): Promise<void> {
    await Promise.all(servers.map((server) => server.stop()));
    await removeFolder(folder);
  }

  try {
    const plan = Object.entries<ZoneSpec>({ '.': {}, ...specs }).map(([name, spec]) => ({
      name,
      spec,
      on: spec.servers ?? [{}],
    }));
    for (const { name, spec } of plan)
      zones.push(new Zone(Name.parse(name), spec, await mkdtemp(join(folder, 'zone-')), zones));
    for (const spec of new Set(plan.flatMap(({ on }) => on))) {
      const files = plan
        .filter(({ on }) => on.includes(spec))
        .map(({ name }) => ({ name, path: zone(name).file }));
      servers.push(new Server(spec, await claimHost(), await mkdtemp(join(folder, 'server-')), files));
    }
    for (const { name, on } of plan)
      zone(name).servers.push(...on.flatMap((spec) => servers.filter((server) => server.spec === spec)));

    await settle(zones.map((each) => each.prepareKeys()));
    await settle(zones.map((each) => each.write()));
    await settle(servers.map((server) => server.start()));
    return { roots: await writeRoots(zone('.'), folder), zone, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Like `Promise.all`, but fails only when nothing is still under way, so that all of it can be stopped. */
async function settle(work: Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

async function writeRoots(root: Zone, folder: string): Promise<Roots> {
  const { ns, glue, ds } = root.delegation;
  const rootHints = join(folder, 'root.hints');
  const anchor = join(folder, 'root.key');
  await writeFile(rootHints, (ns + glue).replace(/^\S+/gm, '$& 3600000'));
  await writeFile(anchor, ds);
  return { rootHints, trustAnchors: ds ? [anchor] : [] };
}
