import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { claimPort } from '@zonecut/lab';
import { expect, it, onTestFinished, vi } from 'vitest';
import { exchangeUdp } from '../client/exchange.ts';
import type { Responder } from './listener.ts';
import { listenUdp } from './udp-wildcard.ts';

vi.mock('node:os', async (original) => ({ ...(await original<object>()), networkInterfaces: vi.fn() }));

function setHostAddresses(...addresses: string[]) {
  const lo = addresses.map((address) => ({ address, family: 'IPv4' }) as NetworkInterfaceInfo);
  vi.mocked(networkInterfaces).mockReturnValue({ lo });
}

const echo: Responder = {
  respond(query, length, _peer, reply) {
    reply.set(query.subarray(0, length));
    reply[2] = 0x80;
    return length;
  },
};

it('replies from the address that was asked (RFC 2181 §4.1), as addresses come and go', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const onError = vi.fn();
  const port = await claimPort();
  // The exchange's socket is connected, and so hears no other source.
  const outcome = (address: string) =>
    exchangeUdp({ address, port }, Buffer.alloc(12), { timeoutMs: 20_000 }).then(
      () => 'reply',
      ({ reason }) => reason,
    );
  const outcomes = () => Promise.all(['127.0.0.1', '127.0.0.2', '127.0.0.3'].map(outcome));

  setHostAddresses('127.0.0.1', '127.0.0.2', '203.0.113.77');
  const listener = await listenUdp({ address: '0.0.0.0', port }, { responder: echo, onError });
  expect(await outcomes()).toEqual(['reply', 'reply', 'refused']);

  setHostAddresses('127.0.0.1', '127.0.0.3', '203.0.113.77');
  await vi.advanceTimersByTimeAsync(2000);
  expect(await outcomes()).toEqual(['reply', 'refused', 'reply']);
  expect(onError.mock.calls).toMatchObject([[{ code: 'EADDRNOTAVAIL' }]]);

  await listener.stop();
  expect(await outcomes()).toEqual(['refused', 'refused', 'refused']);
});
