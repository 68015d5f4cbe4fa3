/** The batched listener when replies cannot leave. Loopback never makes a sender wait, so `sendmmsg` is wrapped. */

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { bindBatchedUdp } from './udp-listener.ts';
import { EAGAIN, EINTR, loadLibc } from './libc.ts';

const EHOSTUNREACH = 113;
const real = (await loadLibc())!;
const range = (count: number) => Array.from({ length: count }, (_, index) => index);

/** A query is one octet, which comes back: at once if it is even, and later if odd. */
async function start(address = '127.0.0.1') {
  /** It takes `room` more messages. Each of `errors` then fails one call, and EAGAIN the rest. */
  const kernel = { room: Infinity, errors: [] as number[], refusals: 0 };
  let errno: number | undefined;
  const libc = {
    ...real,
    errno: () => errno ?? real.errno(),
    recvmmsg(...args) {
      errno = undefined;
      return real.recvmmsg(...args);
    },
    sendmmsg(fd, headers, count, flags) {
      errno = kernel.room > 0 ? undefined : (kernel.errors.shift() ?? EAGAIN);
      if (errno === undefined) {
        const sent = real.sendmmsg(fd, headers, Math.min(count, kernel.room), flags);
        kernel.room -= sent;
        return sent;
      }
      kernel.refusals++;
      if (errno !== EAGAIN) kernel.room = Infinity;
      return -1;
    },
  };
  const heard: number[] = [];
  const respond = (query, _length, _peer, reply) => {
    heard.push((reply[0] = query[0]));
    return query[0] % 2 === 0 ? 1 : Promise.resolve(Uint8Array.of(query[0]));
  };
  const listener = bindBatchedUdp(
    libc,
    { address, port: 0 },
    { responder: { respond }, onError: expect.fail },
  );
  const client = createSocket('udp4');
  await once(client.bind(0, '127.0.0.1'), 'listening');
  client.setBroadcast(true);
  onTestFinished(() => listener.stop().then(() => void client.close()));
  const replies: number[] = [];
  client.on('message', ([octet]) => replies.push(octet));
  const send = (octets: number[], to = '127.0.0.1') =>
    Promise.all(
      octets.map(
        (octet) => new Promise((sent) => client.send(Uint8Array.of(octet), listener.url.port, to, sent)),
      ),
    );
  return { kernel, listener, heard, replies, send };
}

it('reads nothing while the kernel has no room, and then sends each reply once', async () => {
  const { kernel, heard, replies, send } = await start();
  kernel.room = 5;
  await send(range(100));
  await expect.poll(() => kernel.refusals).toBeGreaterThan(0);
  const before = { heard: heard.length, refusals: kernel.refusals };
  await send([100, 101]);
  await expect.poll(() => kernel.refusals).toBeGreaterThan(before.refusals + 3);
  expect([heard.length, replies.length]).toEqual([before.heard, 5]);

  kernel.room = Infinity;
  await expect.poll(() => replies.toSorted((a, b) => a - b)).toEqual(range(102));
});

it.each([
  ['passes over a client that cannot be reached', EHOSTUNREACH, [0, 4, 6]],
  ['repeats a call that was interrupted', EINTR, [0, 2, 4, 6]],
])('%s', async (_, errno, expected) => {
  const { kernel, replies, send } = await start();
  Object.assign(kernel, { room: 1, errors: [errno] });
  await send([0, 2, 4, 6]);
  await expect.poll(() => replies).toEqual(expected);
});

it('waits at a stop for room for the replies that it owes', async () => {
  const { kernel, listener, heard, replies, send } = await start();
  kernel.room = 0;
  await send([1]);
  await expect.poll(() => kernel.refusals).toBeGreaterThan(0);
  const stopped = listener.stop();
  setImmediate(() => (kernel.room = Infinity));
  await stopped;
  await expect.poll(() => replies).toEqual(heard);
});

it('stops even if there never is room', async () => {
  const { kernel, listener, replies, send } = await start();
  kernel.room = 0;
  await send([0]);
  await expect.poll(() => kernel.refusals).toBeGreaterThan(0);
  await listener.stop();
  expect(replies).toEqual([]);
});

it('ignores a broadcast that its wildcard hears', async () => {
  const { heard, replies, send } = await start('0.0.0.0');
  expect(await send([0], '127.255.255.255')).toEqual([null]);
  await send([2]);
  await expect.poll(() => replies).toEqual([2]);
  expect(heard).toEqual([2]);
});
