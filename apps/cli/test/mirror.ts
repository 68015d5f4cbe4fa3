import { createSigner, parseTilePath, signCheckpoint } from '@zonecut/tlog';
import { MemoryLog } from '@zonecut/tlog/testing';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export const newSigner = () => createSigner('log.example', generateKeyPairSync('ed25519').privateKey);

/** Serves a log that signs whatever history it is given. */
export async function startMirror(entries: readonly Uint8Array[]) {
  const server = createServer(async ({ url = '' }, response) => {
    const path = url.replace(/^\/log\//, '');
    const tile = parseTilePath(path);
    const texts: Record<string, string> = {
      checkpoint: mirror.checkpoint(),
      vkey: `${mirror.signer.vkey}\n`,
    };
    const body = tile ? mirror.log.resource(tile) : texts[path];
    await mirror.intercept(path, response, body);
    if (!response.headersSent) response.writeHead(body ? 200 : 404).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const mirror = {
    url: `http://127.0.0.1:${port}`,
    log: new MemoryLog(entries),
    signer: newSigner(),
    /** May answer in the log's place. */
    intercept: (() => undefined) as (
      path: string,
      response: ServerResponse,
      body?: Buffer | string,
    ) => unknown,
    checkpoint: (): string => signCheckpoint(mirror.log.tree, mirror.signer),
    start: () => once(server.listen(port, '127.0.0.1'), 'listening'),
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
  return mirror;
}
