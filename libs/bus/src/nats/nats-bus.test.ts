/** What only a network brings: other clients, size limits, outages and credentials. */

import { jetstreamManager } from '@nats-io/jetstream';
import { connect, headers } from '@nats-io/transport-node';
import { startNats } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Status, connectNats, waitForNats } from '../index.ts';
import { PATIENT, eventually, fakeLog, freshContracts, gate, note } from '../test/fixtures.ts';
import { startRelay } from '../test/relay.ts';

let nats, peer, log, Note, Service;

beforeAll(async () => {
  nats = await startNats();
  peer = await connect({ servers: nats.url });
});
afterAll(async () => {
  await peer.close();
  await nats.stop();
});
beforeEach(() => {
  log = fakeLog();
  ({ Note, Service } = freshContracts());
});

async function openBus(url = nats.url) {
  const bus = await connectNats(url, { log });
  onTestFinished(() => bus.close());
  return bus;
}

async function openRelay() {
  const relay = await startRelay(nats.url);
  onTestFinished(() => relay.stop());
  return relay;
}

const echo = (bus, request = note()) => bus.client(Service).echo(request, PATIENT);
const MALFORMED = Uint8Array.of(0x12, 0x7f);

describe('with a client in another language', () => {
  function request(payload, deadline, subject = Service.echo.subject) {
    const sent = headers();
    if (deadline !== undefined) sent.set('Zonecut-Deadline', String(deadline));
    return peer.request(subject, payload, { timeout: PATIENT.timeoutMs, headers: sent });
  }

  test('a call is protobuf on the subject of its method and instance, and needs no header', async () => {
    await (await openBus()).serve(Service, { echo: ({ code }) => note('hi', code) }, { instance: 'one' });
    const reply = await request(Uint8Array.of(0x08, 7), undefined, `${Service.echo.subject}.one`);
    expect([...reply.data]).toEqual([0x08, 7, 0x12, 2, 0x68, 0x69]);
    expect(reply.headers).toBeUndefined();
  });

  test('a call whose reply subject is no inbox is neither handled nor answered', async () => {
    const [handler, elsewhere] = [vi.fn((request) => request), peer.subscribe(Note.subject)];
    await (await openBus()).serve(Service, { echo: handler });
    for (const reply of [Note.subject, undefined])
      peer.publish(Service.echo.subject, Note.encode(note('astray')), { reply });
    // NATS keeps the order of one connection's messages, so this reply would come last.
    await request(Note.encode(note('proper')));
    expect(handler.mock.calls.map(([{ text }]) => text)).toEqual(['proper']);
    expect(elsewhere.getReceived()).toBe(0);
  });

  test.each([
    ['an undecodable request', MALFORMED, undefined, '3', 'cannot decode'],
    ['a deadline that is no number', new Uint8Array(), 'soon', '3', 'Zonecut-Deadline'],
    ['a deadline in the past', new Uint8Array(), 1000, '4', 'after its deadline'],
  ])('%s is refused before the handler sees it', async (_name, payload, deadline, status, reason) => {
    const handler = vi.fn();
    await (await openBus()).serve(Service, { echo: handler });
    const reply = await request(payload, deadline);
    expect(reply.headers.get('Zonecut-Status')).toBe(status);
    expect(reply.string()).toContain(reason);
    expect(handler).not.toHaveBeenCalled();
  });

  test.each([
    ['an undecodable response', '0', Status.INTERNAL],
    ['a status that gRPC lacks', '99', Status.UNKNOWN],
  ])('%s fails the call', async (_name, sentStatus, status) => {
    const sent = headers();
    sent.set('Zonecut-Status', sentStatus);
    peer.subscribe(Service.echo.subject, {
      callback: (_, call) => call.respond(MALFORMED, { headers: sent }),
    });
    await peer.flush();
    await expect(echo(await openBus())).rejects.toMatchObject({ status });
  });

  test('an undecodable event is logged, and the next one arrives', async () => {
    const listener = vi.fn();
    await (await openBus()).subscribe(Note, listener);
    peer.publish(Note.subject, MALFORMED);
    peer.publish(Note.subject, Note.encode(note('good')));
    await eventually(() => expect(listener.mock.calls).toEqual([[note('good')]]));
    expect(log.error).toHaveBeenCalledOnce();
  });
});

test('a message over max_payload fails alone, and the connection stays up', async () => {
  const huge = note('x'.repeat(peer.info.max_payload));
  const tooLarge = { status: Status.RESOURCE_EXHAUSTED, message: expect.stringContaining('max_payload') };
  const bus = await openBus();
  await bus.serve(Service, { echo: ({ text }) => (text === 'grow' ? huge : note('fine')) });

  await expect(echo(bus, huge)).rejects.toMatchObject(tooLarge);
  await expect(echo(bus, note('grow'))).rejects.toMatchObject(tooLarge);
  await expect((await bus.queue(Note)).push(huge)).rejects.toMatchObject(tooLarge);
  bus.publish(Note, huge);
  expect(log.error).toHaveBeenCalledOnce();
  expect(await echo(bus)).toEqual(note('fine'));
});

describe('a JetStream queue', () => {
  const streamName = () => `${Note.subject}.queue`.replaceAll('.', '_');

  test('outlasts its producer, drops what cannot be decoded, and ends up empty', async () => {
    const producer = await openBus();
    const queue = await producer.queue(Note);
    await peer.request(`${Note.subject}.queue`, MALFORMED, { timeout: PATIENT.timeoutMs });
    await queue.push(note('kept'));
    await producer.close();

    const handler = vi.fn(async () => {});
    await (await (await openBus()).queue(Note)).consume(handler);
    const { streams } = await jetstreamManager(peer);
    await eventually(async () => expect((await streams.info(streamName())).state.messages).toBe(0));
    expect(handler.mock.calls).toEqual([[note('kept')]]);
  });

  test("keeps the operator's own limit, and says when it is full", async () => {
    const { streams } = await jetstreamManager(peer);
    const limits = { retention: 'workqueue', discard: 'new', max_msgs: 1 };
    await streams.add({ name: streamName(), subjects: [`${Note.subject}.queue`], ...limits });
    const queue = await (await openBus()).queue(Note);
    await queue.push(note('one'));
    await expect(queue.push(note('two'))).rejects.toMatchObject({ status: Status.RESOURCE_EXHAUSTED });
  });
});

describe('while NATS is away', () => {
  const unavailable = { status: Status.UNAVAILABLE, message: 'NATS is not connected' };

  test.each(['cut', 'freeze'])('a call in flight fails before its deadline after a %s', async (outage) => {
    const [relay, handler] = [await openRelay(), gate()];
    await (await openBus()).serve(Service, { echo: handler.pass });
    const call = echo(await openBus(relay.url));
    await handler.entered;
    relay[outage]();
    await expect(call).rejects.toMatchObject(unavailable);
    handler.open();
  });

  test('nothing is sent or buffered, and everything works again when it is back', async () => {
    const relay = await openRelay();
    const [bus, events, queued] = [await openBus(relay.url), vi.fn(), vi.fn(async () => {})];
    await bus.serve(Service, { echo: (request) => request });
    const queue = await bus.queue(Note);
    await queue.consume(queued);

    relay.cut();
    await eventually(() => expect(bus.connected).toBe(false));
    await expect(echo(bus)).rejects.toMatchObject(unavailable);
    await expect(queue.push(note('lost'))).rejects.toMatchObject(unavailable);
    const subscribed = bus.subscribe(Note, events);
    bus.publish(Note, note('lost'));

    relay.mend();
    await subscribed;
    bus.publish(Note, note('back'));
    await queue.push(note('back'));
    expect(await echo(bus, note('back'))).toEqual(note('back'));
    expect(events.mock.calls).toEqual([[note('back')]]);
    await eventually(() => expect(queued.mock.calls).toEqual([[note('back')]]));
  });

  test('closing does not wait for it, and ends those who do', async () => {
    const relay = await openRelay();
    const bus = await openBus(relay.url);
    await bus.serve(Service, { echo: (request) => request });
    await (await bus.queue(Note)).consume(async () => {});
    relay.cut();
    await eventually(() => expect(bus.connected).toBe(false));
    const waiting = bus.subscribe(Note, vi.fn()).catch((error) => error);
    await bus.close();
    expect(await waiting).toMatchObject({ status: Status.UNAVAILABLE });
  });

  test('connectNats gives up, and waitForNats tries until it is there or is told to stop', async () => {
    const relay = await openRelay();
    relay.cut();
    await expect(connectNats(relay.url)).rejects.toMatchObject({ status: Status.UNAVAILABLE });
    await expect(waitForNats(relay.url, { signal: AbortSignal.abort() })).rejects.toThrow('aborted');

    const waiting = waitForNats(relay.url, { log, signal: new AbortController().signal });
    await eventually(() => expect(log.warn).toHaveBeenCalledWith(expect.stringContaining('still trying')));
    relay.mend();
    const bus = await waiting;
    expect(bus.connected).toBe(true);
    await bus.close();
  });

  test('another server in the list is used', async () => {
    const relay = await openRelay();
    relay.cut();
    expect((await openBus(`${relay.url}, ${nats.url}`)).connected).toBe(true);
  });
});

describe('credentials', () => {
  async function startGuardedNats(args) {
    const server = spawn('nats-server', ['--addr', '127.0.0.1', '--port', '-1', ...args], {
      env: { PATH: `${process.env.PATH}:/usr/sbin` },
    });
    onTestFinished(() => server.kill() && once(server, 'exit'));
    let output = '';
    server.stderr.on('data', (text) => (output += text));
    await eventually(() => expect(output).toContain('Server is ready'));
    return /client connections on (\S+)/.exec(output)[1];
  }

  test.each([
    ['a user and password', ['--user', 'dns', '--pass', 's3cret/@'], 'dns:s3cret%2F%40', 'dns:s3cret'],
    ['a token', ['--auth', 's3cret'], 's3cret', 's3cret2'],
  ])('%s in the URL are used, and never shown', async (_name, args, right, wrong) => {
    const address = await startGuardedNats(args);
    expect((await openBus(`nats://${right}@${address}`)).connected).toBe(true);
    const { signal } = new AbortController();
    const refusal = await waitForNats(`nats://${wrong}@${address}`, { log, signal }).catch((error) => error);
    expect(refusal.status).toBe(Status.UNAUTHENTICATED);
    const shown = inspect([refusal, log.info.mock.calls, log.warn.mock.calls], { depth: null });
    expect(shown).toContain(address);
    expect(shown).not.toContain('s3cret');
  });

  test('a tls:// URL never falls back to plain text', async () => {
    await expect(connectNats(nats.url.replace('nats:', 'tls:'))).rejects.toThrow(/tls/i);
  });
});
