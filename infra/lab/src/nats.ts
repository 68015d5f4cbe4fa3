import { Program, createFolder, removeFolder } from './programs.ts';

export interface Nats {
  readonly url: string;
  stop(): Promise<void>;
}

/** Starts a real nats-server with JetStream, on a free loopback port. */
export async function startNats(): Promise<Nats> {
  const folder = await createFolder('nats');
  const args = ['--addr', '127.0.0.1', '--port', '-1', '--jetstream', '--store_dir', folder];
  const server = new Program('nats-server', args);
  const address = await server.waitFor(
    'start',
    () => /client connections on (\S+).*Server is ready/s.exec(server.output)?.[1],
  );
  return {
    url: `nats://${address}`,
    async stop() {
      await server.stop();
      await removeFolder(folder);
    },
  };
}
