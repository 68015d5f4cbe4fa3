import { Status, connectNats, createLocalBus } from '@zonecut/bus';
import { codecV1 } from '@zonecut/contracts';
import { startNats } from '@zonecut/lab';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ALL_FORMATS, AWKWARD, bytes, forms, lines, textInput } from '../test/codec.ts';
import { startCodec } from './index.ts';

const { Format } = codecV1;

const BUSES = {
  'in one process': async () => ({ bus: createLocalBus(), stop: async () => undefined }),
  'on NATS': async () => {
    const nats = await startNats();
    return { bus: await connectNats(nats.url), stop: () => nats.stop() };
  },
};

describe.each(Object.keys(BUSES))('the codec %s', (kind) => {
  let setting;
  const call = (input, formats = ALL_FORMATS) =>
    setting.bus.client(codecV1.CodecService).translate({ ...input, formats }, { timeoutMs: 50_000 });

  beforeAll(async () => {
    setting = await BUSES[kind]();
    await startCodec(setting);
  });
  afterAll(async () => {
    await setting.bus.close();
    await setting.stop();
  });

  it('translates from each form into all the others without loss', async () => {
    const all = await call(textInput(AWKWARD));
    expect(lines(all.text)).toEqual(lines(AWKWARD));
    for (const input of [
      { wire: all.wire },
      { structured: all.structured },
      { json: all.json },
      textInput(all.text),
    ])
      expect(await call(input)).toEqual(all);
  });

  it('returns only the forms asked for, and wire input as it came', async () => {
    const uncompressed = bytes('0001 0000 0002 0000 0000 0000 016100 00010001 016100 001c0001');
    expect(await call({ wire: uncompressed }, [Format.WIRE])).toEqual({ wire: uncompressed });
  });

  it('reads zone text with an origin and a default TTL', async () => {
    const { zone } = await call(textInput('www CNAME @', { origin: 'example', defaultTtl: 0 }), [
      Format.ZONE,
    ]);
    expect(lines(zone)).toEqual(['www.example. 0 IN CNAME example.']);
  });

  it.each([
    [{}, 'the request has no input'],
    [{ wire: bytes('') }, 'message has 0 octets'],
    [{ wire: bytes('0000 0000 0001 0000 0000 0000 c00c') }, 'question 1 of 1: compression pointer'],
    [textInput('\na. 60 A x', { source: 'my\n.zone' }), 'my<U+000A>.zone:2: A address: "x"'],
    [textInput('a 60 A 192.0.2.1', { origin: '..' }), 'origin: ".." is not a domain name'],
    [textInput('$INCLUDE other.zone'), '$INCLUDE is only allowed in a zone file on disk'],
    [textInput('$GENERATE 1-5000 a$. 60 A 192.0.2.1'), 'message is longer than 65535 octets'],
    [textInput(' '.repeat(1_000_001)), 'the input is longer than 1000000 bytes'],
    [{ json: '{' }, 'not one JSON value'],
  ])('gives INVALID_ARGUMENT with the cause (%#)', async (input, cause) => {
    const failure = { status: Status.INVALID_ARGUMENT, message: expect.stringContaining(cause) };
    await expect(call(input)).rejects.toMatchObject(failure);
  });

  it.each([[[]], [[Format.UNSPECIFIED]], [[99]]])('refuses the formats %j', async (formats) => {
    await expect(call(textInput(AWKWARD), formats)).rejects.toMatchObject({
      status: Status.INVALID_ARGUMENT,
    });
  });

  it('gives RESOURCE_EXHAUSTED for a small message that would print as megabytes', async () => {
    const wire = bytes(
      `0000 0000 1389 0000 0000 0000 ${'0100'.repeat(127)}00 00010001 ${'c00c00010001'.repeat(5000)}`,
    );
    await expect(call({ wire }, [Format.TEXT])).rejects.toMatchObject({ status: Status.RESOURCE_EXHAUSTED });
    expect((await call({ wire }, [Format.WIRE])).wire).toHaveLength(wire.length);
  });
});

it('refuses two inputs at once', () => {
  expect(() => forms({ json: '{"ID":1}', ...textInput(AWKWARD) })).toThrow('more than one input');
});

it('either refuses a damaged packet or carries it through every form', () => {
  const { wire } = forms(textInput(AWKWARD));
  const damage = fc.array(fc.tuple(fc.nat(wire.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(damage, (changes) => {
    const damaged = Buffer.from(wire);
    for (const [offset, octet] of changes) damaged[offset] = octet;
    let all;
    try {
      all = forms({ wire: damaged });
    } catch (error) {
      expect(error.status).toBe(Status.INVALID_ARGUMENT);
      return;
    }
    expect(all.json + all.text).toMatch(/^[ -~\t\n]+$/);
    for (const input of [{ structured: all.structured }, { json: all.json }, textInput(all.text)])
      expect(forms(input).text).toBe(all.text);
  });
  fc.assert(property, { seed: 8427, numRuns: 400 });
});
