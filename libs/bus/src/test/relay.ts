import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Stands between a client and nats-server, so that a test can take the server away and bring it back. */
export async function startRelay(natsUrl) {
  const sockets = new Set();
  let open = true;
  const server = createServer((client) => {
    if (!open) return client.destroy();
    const upstream = connect(Number(new URL(natsUrl).port), '127.0.0.1');
    for (const socket of [client, upstream]) sockets.add(socket.on('error', () => socket.destroy()));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  function cut() {
    open = false;
    for (const socket of sockets) socket.destroy();
  }
  return {
    url: `nats://127.0.0.1:${server.address().port}`,
    cut,
    /** Passes nothing more on the open connections, and closes none. */
    freeze: () => sockets.forEach((socket) => socket.unpipe()),
    mend: () => (open = true),
    stop() {
      cut();
      server.close();
    },
  };
}
