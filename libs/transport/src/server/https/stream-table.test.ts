import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { streamTableRenewal } from './stream-table.ts';

test("this Node's table of streams is found, and streams that are open while it is renewed go on", async () => {
  const server = createServer();
  const renewals = [];
  server.on('session', (session) => {
    const renew = streamTableRenewal(session);
    renewals.push(renew);
    session.on('stream', (stream) => {
      renew?.();
      stream.respond();
      stream.pipe(stream);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = connect(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => void (client.destroy(), server.close()));

  const streams = Array.from({ length: 300 }, () => client.request({ ':method': 'POST' }));
  await Promise.all(streams.map((stream) => once(stream, 'response')));
  const echoes = await Promise.all(
    streams.map(async (stream, index) => String(await stream.end(`${index}`).toArray())),
  );
  expect(echoes).toEqual(streams.map((_, index) => `${index}`));
  expect(renewals).toEqual([expect.any(Function)]);
});
