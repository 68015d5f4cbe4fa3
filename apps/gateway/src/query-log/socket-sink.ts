import { on, once } from 'node:events';
import { type NetConnectOpts, type Socket, connect } from 'node:net';
import { Control, controlFrame, readAccept } from './frame-streams.ts';
import type { Sink } from './sink.ts';

/** A collector that takes longer to accept, to read a batch or to say goodbye counts as gone. */
const TIMEOUT_MS = 5000;

export async function openSocket(address: NetConnectOpts, isFramed: boolean): Promise<Sink> {
  const socket = connect(address);
  // Whoever is waiting is told of an error; otherwise the next write finds the socket closed.
  socket.on('error', () => undefined);
  const closed = new Promise((resolve) => socket.once('close', resolve));

  async function inTime(work: Promise<unknown>): Promise<void> {
    const timer = setTimeout(() => socket.destroy(new Error('the collector has stalled')), TIMEOUT_MS);
    try {
      await work;
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
  const write = (octets: Uint8Array): Promise<void> =>
    inTime(
      new Promise<void>((resolve, reject) =>
        socket.write(octets, (error) => {
          const failure = socket.errored ?? error;
          if (failure) reject(failure);
          else resolve();
        }),
      ),
    );

  await inTime(once(socket, 'connect'));
  if (isFramed) await inTime(shakeHands(socket));
  socket.resume();
  return {
    write,
    isObsolete: () => Promise.resolve(!socket.writable),
    async close() {
      if (socket.writable) socket.end(isFramed ? controlFrame(Control.STOP) : '');
      await inTime(closed);
    },
  };
}

async function shakeHands(socket: Socket): Promise<void> {
  socket.write(controlFrame(Control.READY));
  const hungUp = new AbortController();
  socket.once('close', () => hungUp.abort());
  let received = Buffer.alloc(0);
  try {
    for await (const [chunk] of on(socket, 'data', { signal: hungUp.signal })) {
      received = Buffer.concat([received, chunk as Buffer]);
      if (readAccept(received) !== 'incomplete') break;
    }
  } catch (error) {
    if ((error as Error).name !== 'AbortError') throw error;
  }
  if (readAccept(received) !== 'accepted') throw new Error('the collector does not accept dnstap');
  socket.write(controlFrame(Control.START));
}
