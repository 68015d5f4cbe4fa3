/** Encrypted servers that do what a test tells them, on loopback. */

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { type AddressInfo, type Server, type Socket, createServer as createTcpServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { type TLSSocket, type TlsOptions, createServer as createTlsServer } from 'node:tls';
import type { Certificate } from '@zonecut/lab';
import { AddressSet, ConnectionTable, FrameReader, frame, listenQuic } from '@zonecut/transport';
import { Flag, type Message, decodeMessage, encodeMessage, parseZone } from '@zonecut/wire';
import { onTestFinished } from 'vitest';

export interface Behaviour {
  readonly address?: string;
  readonly tls?: TlsOptions;
  /** Runs before each reply. */
  readonly before?: (query: Message) => unknown;
  readonly alter?: (reply: Message) => Message | Uint8Array;
  readonly http?: { readonly status?: number; readonly headers?: Record<string, string> };
}

export async function serve(kind: string, certificate: Certificate, behaviour: Behaviour = {}) {
  const { address = '127.0.0.1', before, alter, http } = behaviour;
  const seen = {
    queries: [] as Message[],
    sizes: [] as number[],
    sockets: [] as TLSSocket[],
    requests: [] as string[],
  };
  const credentials = {
    cert: readFileSync(certificate.certFile, 'utf8'),
    key: readFileSync(certificate.keyFile, 'utf8'),
  };
  const options = { ...credentials, ...behaviour.tls };

  async function respond(wire: Uint8Array): Promise<Uint8Array> {
    const query = decodeMessage(Buffer.from(wire));
    seen.queries.push(query);
    seen.sizes.push(wire.length);
    await before?.(query);
    const answer = parseZone(`${String(query.questions[0]?.name)} 300 A 192.0.2.1`);
    const reply = { ...query, flags: Flag.QR, answer };
    const altered = alter?.(reply) ?? reply;
    return altered instanceof Uint8Array ? altered : encodeMessage(altered);
  }

  function onStream(socket: Socket): void {
    const frames = new FrameReader();
    socket.on('data', (chunk) => {
      frames.push(chunk);
      for (let wire = frames.next(); wire; wire = frames.next())
        void respond(wire).then((reply) => socket.write(frame(reply)));
    });
  }

  async function onRequest(request, response): Promise<void> {
    seen.requests.push(
      `${request.method} ${request.headers[':authority'] ?? request.headers.host}${request.url}`,
    );
    const reply = await respond(await buffer(request));
    response
      .writeHead(http?.status ?? 200, { 'content-type': 'application/dns-message', ...http?.headers })
      .end(reply);
  }

  if (kind === 'quic') {
    const listener = await listenQuic(
      { address, port: 0 },
      {
        credentials,
        responder: { respond: (query, length) => respond(query.subarray(0, length)) },
        connections: new ConnectionTable({ total: 100, perClient: 100, clients: new AddressSet([address]) }),
        idleTimeoutMs: 60_000,
        onError: () => undefined,
      },
    );
    onTestFinished(() => listener.stop());
    return {
      ...seen,
      port: listener.url.port,
      route: { protocol: 'quic', address, port: listener.url.port },
    };
  }
  const server: Server = {
    tcp: () => createTcpServer(onStream),
    tls: () => createTlsServer(options, onStream),
    h2: () => createSecureServer(options, (...args) => void onRequest(...args)),
    h1: () => createHttpsServer(options, (...args) => void onRequest(...args)),
  }[kind]();
  server.on(kind === 'tcp' ? 'connection' : 'secureConnection', (socket) =>
    seen.sockets.push(socket.on('error', () => undefined)),
  );
  await once(server.listen(0, address), 'listening');
  onTestFinished(() => {
    for (const socket of seen.sockets) socket.destroy();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  return { ...seen, port, server, route: { protocol: kind.startsWith('h') ? 'https' : kind, address, port } };
}
