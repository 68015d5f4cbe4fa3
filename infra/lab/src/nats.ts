import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { claimPort } from './network.ts';
import { Program, createFolder, removeFolder } from './programs.ts';

export interface Nats {
  readonly url: string;
  stop(): Promise<void>;
}

export interface NatsSpec {
  /** Default: true. */
  readonly jetstream?: boolean;
  /** More lines for its configuration file. */
  readonly config?: string;
}

/** Starts a real nats-server, on a free loopback port. */
export async function startNats({ jetstream = true, config = '' }: NatsSpec = {}): Promise<Nats> {
  const folder = await createFolder('nats');
  const file = join(folder, 'nats.conf');
  await writeFile(file, `listen: "127.0.0.1:-1"\n${jetstream ? storeIn(folder) : ''}\n${config}\n`);
  const server = new Program('nats-server', ['--config', file]);
  const address = await addressOf(server);
  return {
    url: `nats://${address}`,
    async stop() {
      await server.stop();
      await removeFolder(folder);
    },
  };
}

export interface NatsNode {
  readonly url: string;
  kill(): Promise<void>;
  /** Starts it again, on the same ports. */
  start(options?: { readonly emptied?: boolean }): Promise<void>;
}

export interface NatsCluster extends Nats {
  readonly nodes: readonly NatsNode[];
  /** Whether every node holds all that it should of every stream, and each has a leader. */
  isHealthy(): Promise<boolean>;
}

/** Three nodes with JetStream. It may still be electing its leader when this resolves. */
export async function startNatsCluster(): Promise<NatsCluster> {
  const folder = await createFolder('nats');
  const plans = await Promise.all(
    ['one', 'two', 'three'].map(async (name) => ({
      name,
      client: await claimPort(),
      route: await claimPort(),
      monitor: `127.0.0.1:${await claimPort()}`,
    })),
  );
  const routes = plans.map(({ route }) => `"nats://127.0.0.1:${route}"`).join(', ');
  const nodes = plans.map(({ name, client, route, monitor }): NatsNode => {
    const [file, store] = [join(folder, `${name}.conf`), join(folder, name)];
    const config = [
      `server_name: ${name}`,
      `listen: "127.0.0.1:${client}"`,
      `http: "${monitor}"`,
      storeIn(store),
      `cluster { name: lab, listen: "127.0.0.1:${route}", routes: [${routes}] }`,
    ];
    let server: Program | undefined;
    return {
      url: `nats://127.0.0.1:${client}`,
      async kill() {
        await server?.stop('SIGKILL');
      },
      async start({ emptied = false } = {}) {
        if (emptied) await removeFolder(store);
        await writeFile(file, config.join('\n'));
        server = new Program('nats-server', ['--config', file]);
        await addressOf(server);
      },
    };
  });
  await Promise.all(nodes.map((node) => node.start()));

  return {
    url: nodes.map(({ url }) => url).join(','),
    nodes,
    isHealthy: async () =>
      (await Promise.all(plans.map(({ monitor }) => fetch(`http://${monitor}/healthz`)))).every(
        ({ ok }) => ok,
      ),
    async stop() {
      await Promise.all(nodes.map((node) => node.kill()));
      await removeFolder(folder);
    },
  };
}

function storeIn(folder: string): string {
  return `jetstream { store_dir: ${JSON.stringify(folder)} }`;
}

function addressOf(server: Program): Promise<string> {
  return server.waitFor(
    'start',
    () => /client connections on (\S+).*Server is ready/s.exec(server.output)?.[1],
  );
}
