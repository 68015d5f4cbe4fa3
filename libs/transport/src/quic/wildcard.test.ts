import { networkInterfaces } from 'node:os';
import { createAuthority, duringTest } from '@zonecut/lab';
import { expect, it, vi } from 'vitest';
import { PATIENT, connect, nameIn, pemOf, queryFor, startListener } from '../../test/quic/fixtures.ts';

vi.mock('node:os', async (original) => ({ ...(await original<object>()), networkInterfaces: vi.fn() }));

it('replies from the address that was asked', async () => {
  const addresses = ['127.0.0.1', '127.0.0.2'];
  vi.mocked(networkInterfaces).mockReturnValue({
    lo: addresses.map((address) => ({ address, family: 'IPv4' })),
  });
  const authority = await duringTest(createAuthority());
  const { port } = await startListener(await pemOf(await authority.issue({})), { address: '0.0.0.0' });

  for (const address of addresses) {
    // The client's socket is connected, and so hears no other source.
    const connection = await connect({ address, port }, { localAddress: '127.0.0.1' });
    expect(nameIn(await connection.exchange(queryFor('www.example.'), PATIENT))).toBe('www.example.');
  }
});
