/** The contract of bus.ts, which every implementation passes. */

import { startNats } from '@zonecut/lab';
import { setImmediate as turn } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { Status, StatusError, connectNats, createLocalBus, withTracing } from './index.ts';
import { PATIENT, eventually, fakeLog, freshContracts, gate, note } from './test/fixtures.ts';

let nats;
beforeAll(async () => (nats = await startNats()));
afterAll(() => nats.stop());

const both = (bus) => [bus, bus];
const implementations = {
  'in one process': async (log) => both(createLocalBus(log)),
  'in one process, traced': async (log) => both(withTracing(createLocalBus(log))),
  'on NATS': (log) => Promise.all([connectNats(nats.url, { log }), connectNats(nats.url, { log })]),
};

describe.each(Object.entries(implementations))('the bus %s', (_name, open) => {
  let near, far, log, Note, Service, echo;

  beforeEach(async () => {
    log = fakeLog();
    [near, far] = await open(log);
    ({ Note, Service } = freshContracts());
    const client = near.client(Service);
    echo = (request, options) => client.echo(request, { ...PATIENT, ...options });
  });
  afterEach(() => Promise.all([near.close(), far.close()]));

  const failsWith = (promise, status) =>
    expect(promise).rejects.toMatchObject({ name: 'StatusError', status });

  describe('calls', () => {
    test('each of many concurrent calls gets its own response', async () => {
      await far.serve(Service, { echo: async ({ code }) => note('é', code * 2) });
      const codes = Array.from({ length: 200 }, (_, index) => index);
      const responses = await Promise.all(codes.map((code) => echo(note('', code))));
      expect(responses).toEqual(codes.map((code) => note('é', code * 2)));
    });

    test('an empty message is a response like any other', async () => {
      await far.serve(Service, { echo: (request) => request });
      expect(await echo(note())).toEqual(note());
    });

    test('handlers may be the methods of a class', async () => {
      class Greeter {
        word = 'hello';
        echo() {
          return note(this.word);
        }
      }
      await far.serve(Service, new Greeter());
      expect(await echo(note())).toEqual(note('hello'));
    });

    test('a call that nobody serves is UNAVAILABLE', () => failsWith(echo(note()), Status.UNAVAILABLE));

    test('a StatusError reaches the caller with its status and text', async () => {
      await far.serve(Service, {
        echo: () => Promise.reject(new StatusError(Status.NOT_FOUND, 'né\r\nhere')),
      });
      await expect(echo(note())).rejects.toMatchObject({ status: Status.NOT_FOUND, message: 'né\r\nhere' });
      expect(log.error).not.toHaveBeenCalled();
    });

    test('any other error is INTERNAL, and is logged', async () => {
      const bug = new TypeError('oops');
      const throwBug = () => {
        throw bug;
      };
      await far.serve(Service, { echo: throwBug });
      await failsWith(echo(note()), Status.INTERNAL);
      expect(log.error).toHaveBeenCalledWith({ subject: Service.echo.subject, err: bug }, expect.any(String));
    });

    test('the handler learns when the caller stops waiting', async () => {
      await far.serve(Service, { echo: (_request, { deadline }) => note(String(deadline)) });
      const before = Date.now();
      const deadline = Number((await echo(note(), { timeoutMs: 50_000 })).text);
      expect(deadline).toBeGreaterThanOrEqual(before + 50_000);
      expect(deadline).toBeLessThanOrEqual(Date.now() + 50_000);
    });

    test('a call that outlasts its time is DEADLINE_EXCEEDED, and does not hold up a stop', async () => {
      const server = await far.serve(Service, { echo: gate().pass });
      await failsWith(echo(note(), { timeoutMs: 30 }), Status.DEADLINE_EXCEEDED);
      await server.stop();
    });

    test('aborting the signal cancels a call', async () => {
      const handler = gate();
      const abort = new AbortController();
      await far.serve(Service, { echo: handler.pass });
      const call = echo(note(), { signal: abort.signal });
      await handler.entered;
      abort.abort();
      await failsWith(call, Status.CANCELLED);
      handler.open();
    });

    test('a call that is over before it starts never reaches the handler', async () => {
      const handler = vi.fn((request) => request);
      await far.serve(Service, { echo: handler });
      await failsWith(echo(note(), { signal: AbortSignal.abort() }), Status.CANCELLED);
      await failsWith(echo(note(), { timeoutMs: 0 }), Status.DEADLINE_EXCEEDED);
      await echo(note('last'));
      expect(handler.mock.calls.map(([request]) => request.text)).toEqual(['last']);
    });

    test('servers without a name share the calls, and each call goes to one', async () => {
      const handlers = [vi.fn(() => note()), vi.fn(() => note())];
      for (const handler of handlers) await far.serve(Service, { echo: handler });
      await Promise.all(Array.from({ length: 100 }, () => echo(note())));
      const counts = handlers.map((handler) => handler.mock.calls.length);
      expect(counts[0] + counts[1]).toBe(100);
      expect(counts).not.toContain(0);
    });

    test('a named server gets the calls addressed to it, and no others', async () => {
      for (const instance of ['a', 'b'])
        await far.serve(Service, { echo: () => note(instance) }, { instance });
      expect(await echo(note(), { instance: 'a' })).toEqual(note('a'));
      expect(await echo(note(), { instance: 'b' })).toEqual(note('b'));
      await failsWith(echo(note(), { instance: 'c' }), Status.UNAVAILABLE);
      await failsWith(echo(note()), Status.UNAVAILABLE);
    });

    test.each(['', '*', '>', 'a.b', 'a b', 'a\r\n'])('the instance name %j is refused', async (instance) => {
      await failsWith(far.serve(Service, { echo: () => note() }, { instance }), Status.INVALID_ARGUMENT);
      await failsWith(echo(note(), { instance }), Status.INVALID_ARGUMENT);
    });

    test.each(['stop', 'close'])('%s waits for the call in hand, which is answered', async (how) => {
      const handler = gate();
      const server = await far.serve(Service, { echo: handler.pass });
      const call = echo(note('in hand'));
      await handler.entered;
      const stopped = vi.fn();
      const stopping = (how === 'stop' ? server.stop() : far.close()).then(stopped);
      // A round trip on the server's connection, after which it has withdrawn.
      await failsWith(far.client(Service).echo(note(), PATIENT), Status.UNAVAILABLE);
      await turn();
      expect(stopped).not.toHaveBeenCalled();
      handler.open();
      expect(await call).toEqual(note('in hand'));
      await stopping;
    });

    test('a closed bus refuses everything but a second close', async () => {
      expect(near.connected).toBe(true);
      await near.close();
      expect(near.connected).toBe(false);
      await failsWith(echo(note()), Status.UNAVAILABLE);
      await failsWith(near.serve(Service, { echo: () => note() }), Status.UNAVAILABLE);
      await failsWith(near.subscribe(Note, vi.fn()), Status.UNAVAILABLE);
      await failsWith(near.queue(Note), Status.UNAVAILABLE);
      expect(() => near.publish(Note, note())).not.toThrow();
    });
  });

  describe('events', () => {
    test('reach every subscriber in order, the publisher included, until it stops', async () => {
      const [own, leaving, staying] = [[], [], []];
      await near.subscribe(Note, ({ text }) => own.push(text));
      const subscription = await far.subscribe(Note, ({ text }) => leaving.push(text));
      await far.subscribe(Note, ({ text }) => staying.push(text));
      near.publish(Note, note('one'));
      await eventually(() => expect(leaving).toEqual(['one']));
      await subscription.stop();
      near.publish(Note, note('two'));
      await eventually(() => expect([own, staying]).toEqual(both(['one', 'two'])));
      expect(leaving).toEqual(['one']);
    });

    test('a listener that throws harms nobody else, and is logged', async () => {
      const listener = vi.fn();
      await far.subscribe(Note, () => JSON.parse('{'));
      await far.subscribe(Note, listener);
      near.publish(Note, note());
      await eventually(() => expect(listener).toHaveBeenCalled());
      await eventually(() => expect(log.error).toHaveBeenCalled());
    });
  });

  describe('queues', () => {
    test('keep messages for a later consumer, and are apart from events', async () => {
      const [texts, listener] = [[], vi.fn()];
      await far.subscribe(Note, listener);
      const queue = await near.queue(Note);
      near.publish(Note, note('event'));
      for (const text of ['one', 'two']) await queue.push(note(text));
      await (await far.queue(Note)).consume(async ({ text }) => void texts.push(text));
      await eventually(() => expect(texts).toEqual(['one', 'two']));
      expect(listener.mock.calls).toEqual([[note('event')]]);
    });

    test('a busy consumer leaves the next messages to an idle one', async () => {
      const [busy, texts] = [gate(), []];
      const queue = await near.queue(Note);
      await queue.consume(busy.pass);
      for (const text of ['one', 'two', 'three']) await queue.push(note(text));
      await busy.entered;
      await (await far.queue(Note)).consume(async ({ text }) => void texts.push(text));
      await eventually(() => expect(texts).toEqual(['two', 'three']));
      busy.open();
    });

    test('a message comes again if its handler rejects', async () => {
      const handler = vi.fn().mockRejectedValueOnce(new Error('not now')).mockResolvedValue(undefined);
      const queue = await near.queue(Note);
      await queue.consume(handler);
      await queue.push(note('retry'));
      await eventually(() => expect(handler.mock.calls).toEqual(both([note('retry')])));
    });

    test('a consumer that stops finishes its message, and leaves the rest', async () => {
      const [first, texts, stopped] = [gate(), [], vi.fn()];
      const queue = await near.queue(Note);
      for (const text of ['one', 'two']) await queue.push(note(text));
      const consumer = await queue.consume(first.pass);
      await first.entered;
      const stopping = consumer.stop().then(stopped);
      await queue.push(note('three'));
      expect(stopped).not.toHaveBeenCalled();
      first.open();
      await stopping;
      await queue.consume(async ({ text }) => void texts.push(text));
      await eventually(() => expect(texts).toEqual(['two', 'three']));
    });
  });
});
