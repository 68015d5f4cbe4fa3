import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { startNats } from './nats.ts';

test('nats-server offers JetStream until it is stopped', async () => {
  const nats = await startNats();
  const dial = () => connect(Number(new URL(nats.url).port), '127.0.0.1');
  const socket = dial();
  const [greeting] = await once(socket, 'data');
  socket.destroy();
  await nats.stop();

  expect(String(greeting)).toContain('"jetstream":true');
  await expect(once(dial(), 'connect')).rejects.toThrow('ECONNREFUSED');
});
