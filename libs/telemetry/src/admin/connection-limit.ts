import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/**
 * A connection beyond the limit takes the place of the longest idle, so that idle clients cannot lock a probe
 * out. Only one that waits for the start of the answer to a whole request is not idle. If all do, the newcomer is closed.
 */
export function limitConnections(server: Server, limit: number): void {
  /** The latest exchange of each, in the order in which they connected or last asked. */
  const connections = new Map<Socket, ServerResponse | undefined>();

  server.on('request', ({ socket }: IncomingMessage, response: ServerResponse) => {
    if (connections.delete(socket)) connections.set(socket, response);
  });
  server.on('connection', (socket: Socket) => {
    connections.set(socket, undefined);
    socket.on('close', () => connections.delete(socket));
    if (connections.size <= limit) return;
    const [idlest = socket] = [...connections].find(([, response]) => !isAwaited(response)) ?? [];
    connections.delete(idlest);
    idlest.destroy();
  });
}

function isAwaited(response: ServerResponse | undefined): boolean {
  return response !== undefined && response.req.complete && !response.headersSent;
}
